"""The examples that the README, the manual and the docstrings show."""

import doctest
import inspect
import re
import shutil

import neural_model1
import pytest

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


def test_the_manual_s_examples(repository, treebank, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(treebank, tmp_path / "work"))
    names = {}
    for block in python_blocks(repository / "docs/python.md"):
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


def test_the_neural_example_learns(treebank, capsys):
    neural_model1.main([str(treebank / "train.conllu"), str(treebank / "dev.conllu"), "--epochs", "6"])
    epochs = [tuple(map(float, found)) for found in re.findall(r"loss (\S+), dev UAS (\S+)", capsys.readouterr().out)]
    (first_loss, first_accuracy), (last_loss, last_accuracy) = epochs[0], epochs[-1]
    assert last_loss < first_loss / 2 and last_accuracy > max(first_accuracy, 85)
