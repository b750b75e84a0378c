//! For tools and for the authors of rule files: rules as text or LaTeX, why an item is missing, and sizes from shapes.

mod attempts;
mod derivable;
mod latex;
mod notation;
mod optimized;
mod sizes;
mod spelling;
mod why_not;

pub use attempts::{Attempt, Obstacle, RuleFailure};
pub use derivable::Derivable;
pub use latex::latex;
pub use optimized::Optimized;
pub use sizes::{axis_lengths, least_sizes, values_of};
pub use spelling::rule_text;
pub use why_not::Explanation;
