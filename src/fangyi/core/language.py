"""Which of fangyi's languages a locale asks for."""

import locale
import os
import re
import sys
from collections.abc import Iterable

LANGUAGES = ("en", "zh-TW")
_TRADITIONAL = re.compile(r"zh-(hant|tw|hk|mo)\b")


def first_known(tags: Iterable[str]) -> str | None:
    """Of tags such as `zh_TW.UTF-8` or `en-GB;q=0.8`, the first that fangyi speaks."""
    for tag in tags:
        name = re.split(r"[.;@]", tag.strip().casefold().replace("_", "-"))[0]
        if _TRADITIONAL.match(name):
            return "zh-TW"
        if name.partition("-")[0] in ("en", "c", "posix"):
            return "en"
    return None


def system_language() -> str:
    """By the variables that gettext reads, or else by the display language of Windows."""
    setting = next(filter(None, map(os.environ.get, ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))), "")
    if not setting and sys.platform == "win32":
        import ctypes

        setting = locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "")
    return first_known(setting.split(":")) or "en"
