"""The one MetaData in which all of our tables are declared.

It names no schema: on PostgreSQL each connection's search path is set to the config's `schema`.
"""

from sqlalchemy import MetaData

metadata = MetaData()
