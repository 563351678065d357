from .imports.settings import EXAMPLE as EXAMPLE
