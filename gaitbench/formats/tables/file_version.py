"""The former home of `version_of`."""

from gaitbench.formats.tables.files import version_of as version_of
