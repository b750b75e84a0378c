//! NLTK's grammar text: `S -> NP VP [0.9] | 'hello' [0.1]`.

mod read;
mod tokens;
mod write;

/// A comment to NLTK. To us it says that trees leave the refinements out, and that unknown words have classes.
const TREEBANK_HEADER: &str = "# semichart treebank grammar, version ";
const TREEBANK_VERSION: &str = "1";

/// Comments to NLTK. Each gives a stand-in, and then in JSON the name or word that NLTK's text cannot spell.
const NAME_ALIAS: &str = "# semichart name ";
const WORD_ALIAS: &str = "# semichart word ";
