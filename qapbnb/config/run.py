"""Settings for what a run may use and when it stops."""

from pydantic import Field

from qapbnb.config.section import Section


class Run(Section):
    """Resources and limits."""

    workers: int | None = Field(None, ge=1, description="Worker processes; null is every core that we may use.")
    time_limit: float | None = Field(None, ge=0, description="Stop after this long: 90, 10m or 2h.")
    node_limit: int | None = Field(None, ge=0, description="Stop after this many nodes.")
    gap: float = Field(0.0, ge=0, description="Stop once the relative gap is at most this.")
    memory_limit: int | None = Field(None, ge=1, description="For the whole run, as in 4GB; null is a share of all.")
    seed: int = Field(0, ge=0, description="Seed of the heuristics.")
    checkpoint_every: float = Field(30.0, gt=0, description="Time between checkpoints.")
