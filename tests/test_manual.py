"""The manual, run as a reader would: every block fenced as `sh`, `python` or `yaml`."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import contactreach_dart as cr
from contactreach_dart.cli import COMMANDS, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|yaml)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RECIPES = ROOT / "docs/recipes.md"
SECTIONS = dict(re.findall(r"^## (.*?)$(.*?)(?=^## |\Z)", RECIPES.read_text(), re.MULTILINE | re.DOTALL))
ROBOT_KEYS = ("robot", "contacts", "ground", "start", "output")  # which a recipe may take from the last whole one


def run_blocks(blocks, source):
    names = {}
    for language, text in blocks:
        if excerpt := re.fullmatch(r"# The end of (\S+)\n(.*)", text, re.DOTALL):
            assert (ROOT / excerpt[1]).read_text().endswith(excerpt[2])
        elif language == "yaml":
            assert cr.load_scenario(yaml.safe_load(text))
        elif language == "python" and "def test_" in text:
            Path("test_page.py").write_text(text)
            plugin = ["-p", "no:contactreach", "-p", "contactreach_dart.pytest_plugin"]
            subprocess.run([sys.executable, "-m", "pytest", *plugin, "--update-force-baselines"], check=True)
        elif language == "python":
            exec(compile(text, source, "exec"), names)
        else:
            for line in text.splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "contactreach"
                assert main(words) == (1 if line.endswith("exits 1") else 0), line


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page != RECIPES and BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_commands_and_snippets_of_a_page_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_blocks(BLOCK.findall(page.read_text()), page.name)


@pytest.mark.parametrize("title", [title for title, text in SECTIONS.items() if BLOCK.search(text)])
def test_a_recipe_is_validated(title, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = [block for block in BLOCK.findall(SECTIONS[title]) if block[0] != "yaml"]
    run_blocks(blocks, title)
    assert blocks and capsys.readouterr().out.count("Validated in DART") == SECTIONS[title].count("```sh")


def test_a_recipe_prints_the_scenario_that_its_command_plans():
    robot = {}
    for text in (text for text in SECTIONS.values() if "```yaml" in text):
        printed = yaml.safe_load(dict(BLOCK.findall(text))["yaml"])
        if "start" in printed:
            robot = {key: printed[key] for key in ROBOT_KEYS if key in printed}
        name = re.search(r"^contactreach plan (\w+)$", text, re.MULTILINE)[1]
        assert cr.load_scenario(robot | printed) == cr.load_scenario(name), name
    assert robot


@pytest.mark.parametrize("name", ["draco_plan.py", "draco_own_constraint.py"])
def test_an_example_runs(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name))
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_of_a_page_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_python_page_lists_every_public_name():
    listed = set(re.findall(r"`cr\.(\w+)", (ROOT / "docs/python.md").read_text()))
    assert listed == set(cr.__all__)
    assert all(getattr(cr, name) for name in listed)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_commands_page_lists_every_flag(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    row = re.search(rf"^\| `{command} .*$", (ROOT / "docs/commands.md").read_text(), re.MULTILINE)[0]
    flags = set(re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE)) - {"--json", "--debug"}
    assert flags == set(re.findall(r"--[\w-]+", row))
