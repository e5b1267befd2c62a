"""Matrices as Julia and PyTorch print them. The texts were printed by Julia 1.12.5 and PyTorch 2.13.0."""

import zipfile

import numpy as np
import pytest

from apc_pdk import from_dict
from descriptions import assert_refused

REAL = np.array([[0.5, 0.25], [-0.125, 0.75]])
COMPLEX = np.array([[0.5 + 0.1j, 0.25j], [-0.125, 1]])
TENSOR = "tensor([[ 0.5000,  0.2500],\n        [-0.1250,  0.7500]]"
COMPLEX_TENSOR = "tensor([[ 0.5000+0.1000j,  0.0000+0.2500j],\n        [-0.1250+0.0000j,  1.0000+0.0000j]]"
DISPLAY = "2×2 Matrix{ComplexF64}:\n    0.5+0.1im  0.0+0.25im\n -0.125+0.0im  1.0+0.0im\n"
PRINTED = [
    (f"Parameter containing:\n{TENSOR}, requires_grad=True)", REAL),
    (f"{TENSOR}, grad_fn=<MulBackward0>)", REAL),
    (f"{TENSOR}, dtype=torch.float64, requires_grad=True)", REAL),
    (f"{COMPLEX_TENSOR}, dtype=torch.complex128,\n       grad_fn=<ToCopyBackward0>)", COMPLEX),
    (
        f"{TENSOR}, size=(2, 2), dtype=torch.qint8,\n"
        "       quantization_scheme=torch.per_tensor_affine, scale=0.125, zero_point=0)",
        REAL,
    ),
    (DISPLAY, COMPLEX),
    ("2×2 Matrix{Float64}:\n  0.5    0.25\n -0.125  0.75", REAL),
    ("2×2 Matrix{Float32}:\n  5.0f-7   2.5f-7\n -1.25f-7  7.5f-7", REAL * 1e-6),
    (
        "2×2 adjoint(::Matrix{ComplexF64}) with eltype ComplexF64:\n"
        " 0.5-0.1im   -0.125-0.0im\n 0.0-0.25im     1.0-0.0im",
        COMPLEX.conj().T,
    ),
    ("2×2 Diagonal{Complex{Int64}, Vector{Complex{Int64}}}:\n 0+1im    ⋅  \n   ⋅    2+0im", np.diag([1j, 2])),
    ("2×2 SparseMatrixCSC{Float64, Int64} with 2 stored entries:\n  ⋅   1.5\n 2.0   ⋅ ", [[0, 1.5], [2, 0]]),
    ("2×2 Matrix{Rational{Int64}}:\n  1//2  1//4\n -1//8  3//4", REAL),
    ("2×2 BitMatrix:\n 1  1\n 0  1", [[1, 1], [0, 1]]),
    ("2×2 Matrix{UInt8}:\n 0x01  0x02\n 0x03  0x04", [[1, 2], [3, 4]]),
    ("3×1 Matrix{Float64}:\n 1.0\n 2.0\n 3.0", [[1], [2], [3]]),
    ("ComplexF64[0.5 + 0.1im 0.0 + 0.25im; -0.125 + 0.0im 1.0 + 0.0im]", COMPLEX),
    ("C = ComplexF64[0.5 + 0.1im 0.0 + 0.25im; -0.125 + 0.0im 1.0 + 0.0im]", COMPLEX),
    ("ComplexF32[0.5f0 + 0.1f0im 0.0f0 + 0.25f0im; -0.125f0 + 0.0f0im 1.0f0 + 0.0f0im]", COMPLEX),
    (
        "ComplexF16[Float16(0.5) + Float16(0.1)im Float16(0.0) + Float16(0.25)im; "
        "Float16(-0.125) + Float16(0.0)im Float16(1.0) + Float16(0.0)im]",
        COMPLEX,
    ),
    (
        "Complex{Rational{Int64}}[1//2 + 1//4*im 0//1 + 0//1*im; 0//1 + 0//1*im 1//1 + 0//1*im]",
        np.diag([0.5 + 0.25j, 1]),
    ),
    ("Float32[5.0f-7 2.5f-7; -1.25f-7 7.5f-7]", REAL * 1e-6),
    ("UInt8[0x01 0x02; 0x03 0x04]", [[1, 2], [3, 4]]),
    ("Any[1 2.5; im 0]", [[1, 2.5], [1j, 0]]),
    ("[1.0; 2.0; 3.0;;]", [[1], [2], [3]]),
]
WRITEDLM = [
    "0.5 + 0.1im\t0.0 + 0.25im\n-0.125 + 0.0im\t1.0 + 0.0im\n",
    "0.5f0 + 0.1f0im,0.0f0 + 0.25f0im\n-0.125f0 + 0.0f0im,1.0f0 + 0.0f0im\n",
]


def read(matrix):
    gate = {"type": "M", "matrix": matrix, "in": "a", "out": "b"}
    circuit = from_dict({"inputs": ["a"], "outputs": ["b"], "gates": {"g": gate}})
    assert not circuit.notes
    return circuit.gates[0].matrix


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "m.txt").write_text(text, encoding="utf-8")
        return tmp_path / "m.txt"

    return save


@pytest.mark.parametrize(("text", "matrix"), PRINTED, ids=range(len(PRINTED)))
def test_a_printout_is_read_from_a_file_or_from_the_description(text, matrix, saved):
    for source in (saved(text), text):
        np.testing.assert_allclose(read(source) + 0j, np.array(matrix, complex), rtol=1e-14, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        *WRITEDLM,
        f"julia> C = [0.5+0.1im 0.25im; -0.125 1]\n{DISPLAY}\njulia> ",
        f">>> print(w)\n{COMPLEX_TENSOR}, device='cuda:0',\n       grad_fn=<MmBackward0>)\n>>> ",
    ],
)
def test_a_file_may_be_delimited_or_keep_the_prompts(text, saved):
    assert (read(saved(text)) == COMPLEX).all()


def test_a_row_of_julias_that_counts_upward_is_no_heading(saved):
    assert read(saved("3×2 Matrix{Int64}:\n 0  1\n 5  6\n 7  8")).tolist() == [[0, 1], [5, 6], [7, 8]]


@pytest.mark.parametrize(
    ("text", "line", "phrase"),
    [
        ("2×4 Matrix{ComplexF64}:\n 0.3+0.8im  …  0.5+0.9im\n 0.6+0.8im     0.9+0.7im", 1, "shortened"),
        ("40×40 SparseMatrixCSC{Float64, Int64} with 19 stored entries:\n⎡⠁⠀⠄⎤\n⎣⠀⠀⠀⎦", 1, "Matrix(A)"),
        (DISPLAY.replace("2×2", "3×2"), 1, "announces a 3x2"),
        (DISPLAY + DISPLAY, 4, "more than one matrix"),
        ("2×2×2 Array{Float64, 3}:\n[:, :, 1] =\n 1.0  1.0\n 1.0  1.0", 1, "more than two dimensions"),
        ("[1.0 1.0; 1.0 1.0;;; 1.0 1.0; 1.0 1.0]", 1, "more than two dimensions"),
        ("[1; 2;; 3; 4]", 1, "by columns"),
        ("Diagonal(Complex{Int64}[0 + 1im, 2 + 0im])", 1, "Matrix(A)"),
        ("sparse([2, 1], [1, 2], [2.0, 1.5], 2, 2)", 1, "Matrix(A)"),
        ("tensor(indices=tensor([[0, 1],\n [0, 1]]),\n values=tensor([1., 1.]), nnz=2)", 1, "to_dense"),
        (f"OrderedDict([('weight', {TENSOR})), ('bias', tensor([0.4, 0.1]))])", 1, "dictionary"),
        (f"{TENSOR}, grad_fn=<MulBackward0>).T", 1, "follows the matrix"),
    ],
)
def test_a_printout_that_is_not_one_whole_matrix_is_refused(text, line, phrase, saved):
    assert_refused(lambda: read(saved(text)), line, phrase)


def test_what_torch_saves_is_never_unpickled(tmp_path):
    with zipfile.ZipFile(tmp_path / "w.pt", "w") as archive:
        archive.writestr("w/data.pkl", b"")
        archive.writestr("w/data/0", b"")
    assert_refused(lambda: read(tmp_path / "w.pt"), None, "torch.save", "numpy.save")
