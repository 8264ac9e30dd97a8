"""Where a campaign came from."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign


def source_of(campaign: "Campaign") -> str:
    """The file that error messages name; empty for a campaign made in Python."""
    return str(campaign._file or "")


def folder_of(campaign: "Campaign") -> Path:
    """The folder that the campaign's paths are relative to."""
    return campaign._folder
