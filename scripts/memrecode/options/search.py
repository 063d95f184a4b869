"""The options that shape the search, and the recoding tables among its results."""

import click

from memrecode.job.job import Search
from memrecode.model.families.tables.design import READBACKS
from memrecode.options.group import Topic, option_group

search_options = option_group(
    "search",
    Search,
    Topic.SEARCH.option(
        "--table-bits",
        type=int,
        help="The recoding tables translate this many of a word's top bits, at most 12. The other "
        "bits are stored as they are. [default: all, up to 8]",
    ),
    Topic.SEARCH.option(
        "--label-bits",
        type=int,
        help="The tables store those top bits in this many cells. Any beyond --table-bits are "
        "redundant cells. [default: --table-bits]",
    ),
    Topic.SEARCH.option(
        "--readback",
        type=click.Choice(READBACKS),
        help="Say what the tables must return when no cell fails. With lossless, every word reads "
        "back unchanged. With optimal, words may change if that lowers the error under faults. "
        "With paper, which is for log-likelihood ratios, the unused label also reads as the most "
        "negative value. [default: lossless]",
    ),
    Topic.SEARCH.option(
        "--effort",
        default=1.0,
        metavar="FACTOR",
        help="Multiply the work of the search by this. Less is quicker, and more may find a better "
        "scheme.",
    ),
    Topic.SEARCH.option(
        "--seed",
        default=0,
        help="Seed the search with this number. The same seed gives the same result.",
    ),
    Topic.SEARCH.option(
        "--jobs",
        type=int,
        help="Search on this many threads. [default: one for each core]",
    ),
)
