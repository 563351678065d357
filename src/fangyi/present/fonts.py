"""The font that ships, so that Chinese is drawn on a machine that has none."""

from pathlib import Path

FAMILY = "Fangyi Sans"
FOLDER = Path(__file__).parent / "assets" / "fonts"
