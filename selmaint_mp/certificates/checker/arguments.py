"""The kinds of argument. Each of the last four replays a search that has a kernel of its own."""

from typing import Annotated

from pydantic import Field

from selmaint_mp.certificates.checker.decomposition.argument import DecompositionProof
from selmaint_mp.certificates.checker.networks import DiagramProof
from selmaint_mp.certificates.checker.paths import PathProof
from selmaint_mp.certificates.checker.patterns import PatternProof
from selmaint_mp.certificates.checker.shutdowns import ShutdownProof

AnyArgument = Annotated[
    DecompositionProof | PatternProof | DiagramProof | PathProof | ShutdownProof,
    Field(discriminator="kind"),
]
