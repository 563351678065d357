"""Fields as plain HTML controls, which work by keyboard. `app.js` sends a form's values as a whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from htmltools import Tag, TagAttrValue, TagChild, tags

from fangyi.core.wording import Wording, catalogue, option_help
from fangyi.web.calls import Files
from fangyi.web.fields import Field, Values, share_field

Attributes = dict[str, TagAttrValue]
# Shiny would otherwise send each control by itself, and upload each file a second time.
UNBOUND: Attributes = {"data-shiny-no-bind-input": True}


@dataclass(frozen=True)
class Controls:
    form: str
    command: str
    values: Values
    columns: Sequence[str]
    files: Files
    wording: Wording

    def grid(self, fields: Iterable[Field], has_help: bool = True) -> Tag:
        return tags.div(*(self.control(field, has_help) for field in fields), class_="fields")

    def control(self, field: Field, has_help: bool = True) -> Tag:
        name, held = f"{self.form}-{field.key}", field.held(self.values)
        label, advice = self._label(field), self._help(field) if has_help else None
        about: Attributes = {**UNBOUND, "name": field.key, "aria-describedby": f"{name}-help" if advice else None}
        heading = tags.label(label, " ", tags.code(field.flag) if label and field.flag else None, for_=name)
        heading = heading if label else tags.label(tags.code(field.flag), for_=name)
        parts: list[TagChild]
        if field.control in ("switch", "policy"):
            box = tags.input(about, id=name, type="checkbox", checked=bool(held))
            parts = [tags.div(box, heading, class_="switch")]
            if field.control == "policy":
                share = share_field(field.key.partition(".")[2])
                parts.append(self._slider(share, {"aria-label": self.wording.say("app.share_of", name=label)}, "%"))
        elif field.control == "slider":
            parts = [heading, self._slider(field, {"id": name})]
        elif field.control == "file":
            parts = [heading, *self._file(field, name)]
        elif field.control in ("choice", "column"):
            shown = [*held, ""] if field.repeats else held[:1] or [""]
            again: Attributes = {"aria-label": self.wording.say("app.another", name=label or field.flag)}
            parts = [
                heading,
                *(
                    self._select(field, chosen, about | (again if at else {"id": name}))
                    for at, chosen in enumerate(shown)
                ),
            ]
            if field.repeats:
                parts.append(tags.template(self._select(field, "", about | again)))
        elif field.repeats:
            parts = [
                heading,
                tags.textarea(
                    "\n".join(held), about, id=name, rows="2", placeholder=self.wording.say("app.one_a_line")
                ),
            ]
        else:
            box = tags.input(about, id=name, type="text", value="".join(held[:1]), placeholder=field.hint or None)
            parts = [heading, box]
        return tags.div(*parts, tags.small(advice, id=f"{name}-help") if advice else None, class_="field")

    def _own(self, section: str, field: Field) -> str | None:
        key = field.key.replace(".", "_")
        codes = (f"{section}.{self.form}_{key}", f"{section}.{key}")
        return next((self.wording.say(code) for code in codes if code in catalogue("en")), None)

    def _label(self, field: Field) -> str | None:
        return self._own("field", field)

    def _help(self, field: Field) -> str | None:
        return self._own("advice", field) or (
            option_help(self.command, field.key, self.wording) if field.flag else None
        )

    def _select(self, field: Field, chosen: str, attributes: Attributes) -> Tag:
        def shown(value: str) -> str:
            code = f"{'disease' if field.key == 'disease' else 'choice'}.{value}"
            is_worded = field.control == "choice" and code in catalogue("en")
            return (text := self.wording.say(code))[:1].upper() + text[1:] if is_worded else value

        blank = "app.add" if "aria-label" in attributes else self._blank(field)
        options = {"": self.wording.say(blank)} | {value: shown(value) for value in field.choices or self.columns}
        return tags.select(
            attributes, *(tags.option(text, value=value, selected=value == chosen) for value, text in options.items())
        )

    def _blank(self, field: Field) -> str:
        if field.key == "disease":
            return "app.choose"
        if field.control == "choice":
            return "app.default"
        return "app.automatic" if field.key in ("date", "count") or "." in field.key else "app.not_set"

    def _slider(self, field: Field, attributes: Attributes, unit: str = "") -> Tag:
        limits: Attributes = dict(zip(("min", "max", "step"), map(str, field.limits), strict=True))
        value = next(iter(field.held(self.values)), field.default)
        slider = tags.input(limits, attributes, type="range", name=field.key, value=value, data_unit=unit)
        return tags.div(slider, tags.span(aria_hidden="true"), class_="slider")

    def _file(self, field: Field, name: str) -> list[TagChild]:
        names = self.files.get(field.key, [])
        picker = tags.input(
            UNBOUND,
            id=name,
            type="file",
            data_upload=field.key,
            multiple=field.repeats,
            aria_describedby=f"{name}-help",
        )
        remove = tags.button(self.wording.say("app.remove"), type="button", data_send="remove", data_value=field.key)
        button = tags.div(picker, tags.strong(self.wording.say("app.choose_file"), aria_hidden="true"), class_="drop")
        return [button, tags.p(tags.strong(", ".join(names)), remove, class_="held") if names else None]
