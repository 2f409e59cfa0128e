"""The kinds of argument: the general one, and those for searches with a kernel of their own."""

from typing import Annotated

from pydantic import Field

from selmaint_mp.certificates.checker.decomposition.argument import DecompositionProof
from selmaint_mp.certificates.checker.lagrangian import LagrangianProof
from selmaint_mp.certificates.checker.networks import DiagramProof
from selmaint_mp.certificates.checker.paths import PathProof
from selmaint_mp.certificates.checker.patterns import PatternProof
from selmaint_mp.certificates.checker.shutdowns import ShutdownProof

AnyArgument = Annotated[
    DecompositionProof | PatternProof | DiagramProof | PathProof | LagrangianProof | ShutdownProof,
    Field(discriminator="kind"),
]
