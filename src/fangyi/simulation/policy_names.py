"""What a policy is called on a page."""

from fangyi.core.notes import Note
from fangyi.core.wording import catalogue
from fangyi.present.view import Text


def policy_name(name: str) -> Text:
    return Note(f"policy.{name}") if f"policy.{name}" in catalogue("en") else name
