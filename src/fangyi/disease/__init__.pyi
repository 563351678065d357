from .progression.settings import ROLES as ROLES
