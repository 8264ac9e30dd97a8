"""`[report]`: what the head of the report says."""

from datetime import date as Date

from tailwave.campaign.schema import Schema


class TitleBlock(Schema):
    """Plain text, which changes no number."""

    title: str | None = None
    """The campaign's name by default."""
    product: str | int | None = None
    author: str | None = None
    reference: str | int | None = None
    """Your number for the report or the job."""
    date: str | Date | None = None
    """By default, the day on which the page is written."""
