import re
import shlex
import subprocess
from pathlib import Path

import pytest
from margins import assert_within_error
from timing import FANGYI

SMALL = {
    "calibrate": ["--scale", "0.004", "--runs", "200"],
    "compare": ["--runs", "8", "--stress-runs", "2"],
}


@pytest.mark.thorough
def test_the_tutorial_leads_to_a_brief(tmp_path):
    text = (Path(__file__).parents[3] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    commands = [shlex.split(block)[1:] for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL)]
    said = [
        subprocess.run(
            [FANGYI, *words, *SMALL.get(words[0], [])], cwd=tmp_path, capture_output=True, text=True, check=True
        ).stderr
        for words in commands
    ]
    assert len(said) == 3
    r0, lower, upper = map(float, re.search(r"R0 of ([\d.]+) \(([\d.]+)–([\d.]+)\)", said[1]).groups())
    # With so few runs, the fit may say itself that its intervals cannot be relied on.
    if "intervals are too narrow" not in " ".join(said[1].split()):
        assert_within_error({"estimate": r0, "lower": lower, "upper": upper}, 1.6)
    assert r0 == pytest.approx(1.6, rel=0.2)
    assert re.search(r'"(Quarantine|Isolate and treat)" has the fewest illnesses', said[2])
    assert "retrace" not in said[2]
    assert "When the antivirals run out" in (tmp_path / "brief.html").read_text(encoding="utf-8")
