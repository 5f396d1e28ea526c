"""What a Label Studio project's labelling config says about entities."""

from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree import ElementTree

DEFAULT = '<View><Labels name="label" toName="text"/><Text name="text" value="$text"/></View>'


class Control(NamedTuple):
    """A <Labels> tag, the <Text> tag that it labels, and that one's field of a task's data.

    labels: the value to send, by each name in lower case that a model may have for it. A control
        that lists none takes any.
    """

    from_name: str
    to_name: str
    field: str
    labels: dict[str, str]

    def text_of(self, data: dict[str, Any]) -> str | None:
        value: Any = data.get(self.field, data.get("$undefined$"))
        if value is None:
            value = data
            for key in self.field.split("."):
                value = value.get(key) if isinstance(value, dict) else None
        return value if isinstance(value, str) else None

    def value_for(self, label: str) -> str | None:
        if not self.labels or label in self.labels.values():
            return label
        return self.labels.get(label.lower())


@lru_cache(8)
def controls_of(config: str) -> list[Control]:
    if "<!DOCTYPE" in config.upper():
        raise ValueError("A labelling config cannot have a DOCTYPE.")
    try:
        root = ElementTree.fromstring(config.strip() or DEFAULT)
    except ElementTree.ParseError as error:
        raise ValueError(f"The labelling config is not XML: {error}.") from None
    texts = {tag.get("name"): tag for tag in root.iter("Text")}
    controls = []
    for tag in root.iter("Labels"):
        for name in map(str.strip, tag.get("toName", "").split(",")):
            if (
                name in texts
                and texts[name].get("valueType", texts[name].get("valuetype")) == "url"
            ):
                raise ValueError("The texts are given by address, and this backend fetches none.")
            if name in texts:
                field = texts[name].get("value", "").removeprefix("$")
                controls.append(Control(tag.get("name", ""), name, field, _labels(tag)))
    if not controls:
        raise ValueError("The labelling config needs a <Labels> tag whose toName is a <Text> tag.")
    return controls


def _labels(control: ElementTree.Element) -> dict[str, str]:
    """Results hold a label's alias, if it has one."""
    return {
        name.strip().lower(): label.get("alias") or label.get("value", "")
        for label in control.iter("Label")
        for name in [
            label.get("value", ""),
            label.get("alias", ""),
            *label.get("predicted_values", "").split(","),
        ]
        if name.strip()
    }
