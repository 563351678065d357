"""How a disease is named in an option."""

from typing import TYPE_CHECKING, Union

from fangyi.core.settings import File

if TYPE_CHECKING:
    from fangyi.epi.diseases import Disease

DiseaseSource = Union[File, "Disease"]
