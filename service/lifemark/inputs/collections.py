"""The register of stored inputs. Their routes and OpenAPI types follow from it."""

from lifemark.inputs.files.histories import Histories
from lifemark.inputs.uploads import AnyCollection

_COLLECTIONS: list[AnyCollection] = [Histories()]
COLLECTIONS = {collection.name: collection for collection in _COLLECTIONS}
