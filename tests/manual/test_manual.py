"""The manual's commands and Python run as they are written, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from commands import EXAMPLES, result_of
from stand_ins import provide

import fangyi
from fangyi.present.result import contents_of

ROOT = Path(__file__).parents[2]
# The tutorial has a test of its own.
PAGES = [page for page in sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("README*.md")]) if page.stem != "tutorial"]


# The examples in their --help are quick tests.
SLOW = ("progression", "effectiveness", "endemic", "calibrate")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def steps():
    """Each line, with any before it that writes one of its inputs. `released/test_surface.py` runs those of --help."""
    found = {}
    for page in PAGES:
        for block in blocks(page, "sh"):
            lines = [line.strip() for line in block.splitlines() if line.strip().startswith("fangyi ")]
            for at, line in enumerate(lines):
                before = [
                    one
                    for one in lines[:at]
                    if re.search(r" (-o|--save-\w+) ", one) and f" {one.split()[-1]} " in f"{line} "
                ]
                if line not in EXAMPLES.values():
                    marks = [pytest.mark.thorough] if line.split()[1] in SLOW or "zh-TW" in page.name else []
                    found[line] = pytest.param([*before, line], id=f"{page.stem}-{len(found)}", marks=marks)
    return list(found.values())


@pytest.mark.parametrize("lines", steps())
def test_a_command(lines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    provide(" ".join(lines))
    for line in lines:
        result = result_of(line)
        assert line.startswith("fangyi app") or len(result.table)
        for name in re.findall(r' (?:-o|--save-\w+) "?([^" ]+)', line):
            assert next(Path().glob(name.replace("{date}", "*"))).stat().st_size


def quotations():
    """Each lone command with the output that is shown under it. Long work is cut down here, so it would differ."""
    pair = r"```sh\n(fangyi (?!simulate|calibrate|compare|endemic)[^\n]*)\n```\n\n```text\n(.*?)```"
    for page in PAGES:
        for at, found in enumerate(re.findall(pair, page.read_text(encoding="utf-8"), re.DOTALL)):
            yield pytest.param(*found, id=f"{page.stem}-{at}")


@pytest.mark.thorough
@pytest.mark.parametrize(("line", "shown"), list(quotations()))
def test_the_output_that_is_shown_is_in_the_commands_own_words(line, shown, tmp_path, monkeypatch):
    def words(text):
        """Sampled figures differ between processors."""
        return re.sub(r"[\d\s,.]+", "", text)

    monkeypatch.chdir(tmp_path)
    result = result_of(line)
    printed = words("".join([result.verdict, *result.remarks, *result.notes, *contents_of(result).said_aside()]))
    prose = "\n".join(row for row in shown.splitlines() if not re.match(r" [^ ]|Wrote |已寫入", row))
    for sentence in re.split(r"\.\.\.|……|(?<=[.。])\s", prose):
        assert words(sentence) in printed, sentence


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_python(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "python"):
        provide(block)
        exec(block, names := {})
        assert len(names) > 1


def test_the_short_scenario(write):
    path = write("\n".join(blocks(ROOT / "docs" / "scenarios.md", "toml")), "plan.toml")
    used = fangyi.simulate(path, scale=0.01, runs=1, set="seeding.cases=50").tables["policies"]["policy"]
    assert {"vaccination", "masks"} <= set(used)


def test_the_disease_file(write):
    path = write(blocks(ROOT / "docs" / "extending.md", "toml")[0], "ours.toml")
    assert any("42 household pairs" in note for note in fangyi.rt("example:diamond-princess", disease=path).notes)


def test_the_shortest_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    provide(text := blocks(ROOT / "docs" / "projects.md", "toml")[0])
    Path("a.toml").write_text(text, encoding="utf-8")
    assert fangyi.run("a.toml").table["status"].item() == "done" and Path("influenza.html").exists()


def test_the_shortest_scenario(tmp_path):
    (tmp_path / "a.toml").write_text(blocks(ROOT / "docs" / "version-1.md", "toml")[0], encoding="utf-8")
    (tmp_path / "population.csv").write_text("region,population\nA,3000\nB,2000\n", encoding="utf-8")
    (tmp_path / "trips.csv").write_text("origin,destination,trips\nA,B,100\n", encoding="utf-8")
    assert fangyi.simulate(tmp_path / "a.toml", runs=1).tables["summary"]["r0"][0] == pytest.approx(2.5, rel=0.05)


def test_the_site_builds_with_no_broken_link(tmp_path):
    done = subprocess.run([sys.executable, "-m", "mkdocs", "build", "-d", tmp_path], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    reference = (tmp_path / "api.html").read_text(encoding="utf-8")
    assert all(f">{name}<a" in reference for name in fangyi.__all__) and "<code>si_mean</code>" in reference
    assert reference.count("<code>encoding</code></td>") == 1 and "<code>curve, what_if</code>" in reference
    for page in ROOT.glob("*.md"):
        assert all((ROOT / link).exists() for link in re.findall(r"\]\(([^#)]+)", page.read_text(encoding="utf-8")))
