"""Tell from the environment whether mpiexec or srun started this process, without importing MPI."""

import os
from dataclasses import dataclass

# The variables for a task's number, for the count of tasks, and for the count on its machine.
# An mpiexec comes before Slurm, whose variables it may have inherited.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE"),
    ("PMI_ID", "", "MPI_LOCALNRANKS"),  # MPICH's -pmi-port
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", ""),
    ("PMIX_RANK", "", "MPI_LOCALNRANKS"),
    ("PALS_RANKID", "", "PALS_LOCAL_SIZE"),
)

REMEDY = "If each task is a run of its own, give --serial or set HYDRO_SERIAL=1"


@dataclass(frozen=True)
class Launch:
    """This process' place among the tasks that a launcher has started."""

    rank: int
    size: int | None
    """None if only MPI knows it."""
    on_this_machine: int
    variable: str
    """The one that holds the rank."""

    @property
    def least_size(self) -> int:
        """How many tasks there surely are."""
        return self.size or max(self.rank + 1, self.on_this_machine)


def number_in(variable: str) -> int | None:
    """The whole number that an environment variable holds."""
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


def launch() -> Launch | None:
    """None for a process that was started alone."""
    for names in _VARIABLES:
        rank, size, here = map(number_in, names)
        if rank is not None and (size or not names[1]):
            machines = number_in("SLURM_STEP_NUM_NODES") or size or 1
            return Launch(rank, size, here or -(-(size or 1) // machines), names[0])
    return None


def wants_serial() -> bool:
    """Whether HYDRO_SERIAL says that each task is on its own."""
    return os.environ.get("HYDRO_SERIAL", "").lower() not in ("", "0", "false", "no", "off")
