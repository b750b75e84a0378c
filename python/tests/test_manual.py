"""The examples that the README, the manual and the docstrings show."""

import doctest
import inspect
import re
import shutil

import pretrained_parser
import pytest
import transformers

import semichart
import semichart.spark


def python_blocks(path):
    return re.findall(r"^```python\n(.*?)^```", path.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def run_and_compare(block, names, capsys):
    """A comment after `print(...)` is what it prints."""
    exec(block, names)
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)  +# (.*)$", block, re.MULTILINE)


def test_the_readme_s_example(repository, capsys):
    run_and_compare(python_blocks(repository / "README.md")[0], {}, capsys)


@pytest.mark.parametrize("page", ["python", "python-forests", "python-gradients", "python-parsers"])
def test_the_manual_s_examples(page, repository, treebank, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(treebank, tmp_path / "work"))
    names = {}
    for block in python_blocks(repository / f"docs/{page}.md"):
        if "semichart.spark" not in block:
            run_and_compare(block, names, capsys)


def test_the_package_s_example():
    assert doctest.testmod(semichart) == (0, 4)


@pytest.mark.parametrize("name", semichart.__all__)
def test_all_that_is_public_has_a_docstring(name):
    public = getattr(semichart, name)
    members = [member for key, member in vars(public).items() if key[0] != "_"] if inspect.isclass(public) else []
    assert all(inspect.getdoc(one) for one in [public, *members] if one is not None)


def test_the_command_comes_with_the_package(command):
    assert command("--version").split() == ["semichart", semichart.__version__]
    assert command("check", "no-such-rules", status=1) == command("no-such-command", status=2) == ""


def test_the_pretrained_example_learns_with_a_tiny_encoder(treebank, tmp_path, capsys):
    words = {word for sentence in semichart.read_conllu(treebank / "train.conllu") for word in sentence.words}
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "cup", "(", "s", ")", "cafe", *sorted(words)]
    (tmp_path / "vocab.txt").write_text("\n".join(pieces), encoding="utf-8")
    sizes = {"hidden_size": 32, "intermediate_size": 32, "num_hidden_layers": 1, "num_attention_heads": 2}
    transformers.BertModel(transformers.BertConfig(vocab_size=len(pieces), **sizes)).save_pretrained(tmp_path)
    files = [str(treebank / "train.conllu"), str(treebank / "dev.conllu")]
    pretrained_parser.main([*files, "--encoder", str(tmp_path), "--epochs", "20", "--rate", "3e-3"])
    printed = capsys.readouterr().out
    losses = [float(loss) for loss in re.findall(r"loss (\S+),", printed)]
    accuracies = re.search(r"first order (\S+), model1 (\S+)", printed).groups()
    assert losses[-1] < losses[0] / 2 and min(map(float, accuracies)) > 85
