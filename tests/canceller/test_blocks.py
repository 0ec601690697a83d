"""Plain float32 blocks take a short cut into the kernel. Every other form must find its way too."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sounds import RATE, echo, speech

from aec_app import EchoCanceller

FAR = speech(1).astype(np.float32)
MIC = echo(FAR).astype(np.float32)
FORMS = {
    "plain": np.copy,
    "read-only": lambda block: np.frombuffer(block.tobytes(), np.float32),
    "unaligned": lambda block: np.frombuffer(b"\0" + block.tobytes(), np.float32, offset=1),
    "strided": lambda block: np.repeat(block, 2)[::2],
    "backwards": lambda block: block[::-1].copy()[::-1],
    "column": lambda block: block[:, None].copy(),
    "swapped": lambda block: block.astype(block.dtype.newbyteorder()),
    "double": lambda block: block.astype(np.float64),
    "unpickled": lambda block: pickle.loads(pickle.dumps(block)),
    "subclass": np.ma.array,
    "list": np.ndarray.tolist,
}
forms = st.sampled_from(list(FORMS))


@given(blocks=st.lists(st.tuples(st.sampled_from([0, 1, 160, 160, 160, 5000]), forms, forms), min_size=1, max_size=9))
def test_any_form_gives_the_same_output_and_stays_as_it_was(blocks):
    canceller, outputs, start = EchoCanceller(RATE), [], 0
    while start < len(MIC):
        for size, *names in [*blocks, (160, "plain", "plain")]:
            plain = MIC[start : start + size], FAR[start : start + size]
            given_blocks = [FORMS[name](block) for name, block in zip(names, plain, strict=True)]
            outputs.append(canceller.process(*given_blocks))
            assert all(np.array_equal(np.ravel(a), b) for a, b in zip(given_blocks, plain, strict=True))
            assert outputs[-1].shape == np.shape(given_blocks[0])
            start += size
    np.testing.assert_array_equal(np.concatenate([*map(np.ravel, outputs)]), EchoCanceller(RATE).process(MIC, FAR))


@pytest.mark.parametrize("shape", [(159,), (320,), (1, 160), (160, 1, 1), ()])
def test_a_reference_of_another_shape_is_refused(shape):
    with pytest.raises(ValueError, match="reference"):
        EchoCanceller(RATE).process(MIC[:160], np.zeros(shape, np.float32))
