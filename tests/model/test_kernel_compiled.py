import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contactreach_dart.model.compiled import cache, library, source, tape
from contactreach_dart.model.kernel import TAPE_ROWS, Kernel

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
LONG = 100.0  # s of announced work, for which a library waits for its compiler
X = ca.SX.sym("x", 3)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A library with its program, and the cache that it filled."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CONTACTREACH_CACHE", str(folder))
        ready = library.Library()
        assert ready.program(LONG)
    return ready, folder


@pytest.fixture
def own_cache(built, tmp_path, monkeypatch):
    monkeypatch.setenv("CONTACTREACH_CACHE", str(tmp_path / "cache"))
    return Path(shutil.copytree(built[1], tmp_path / "cache"))


def both_ways(ready, build, *arguments):
    """The results of the compiled program and of the interpreter."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(library, "LIBRARY", ready)
        compiled = build()
        compiled(*(np.zeros((TAPE_ROWS, argument.shape[-1])) for argument in arguments))
        assert compiled._tape
        patch.setattr(ready, "program", lambda seconds: None)
        return compiled(*arguments), build()(*arguments)


def bits(arrays):
    return [np.where(np.isnan(array), np.nan, array).tobytes() for array in arrays]


@pytest.mark.parametrize("rows", [0, 1, 7, 33, 1001])
def test_shapes_shared_rows_and_zeros_come_out_as_numpy_gives_them(built, rows):
    y, none = ca.SX.sym("y", 2), ca.SX.sym("none", 0)
    x, shared = np.random.default_rng(0).normal(size=(rows, 6))[:, ::2], np.array([2, 3])
    shared.flags.writeable = False

    def build():
        return Kernel([X, y, none], [X + y[1], none], [X @ y.T, ca.diag(X), ca.SX(2, 0)])

    expected = [x + 3, x[:, :0], x[:, :, None] * shared, x[:, :, None] * np.eye(3), np.zeros((rows, 2, 0))]
    for results in both_ways(built[0], build, x, shared, np.zeros(0)):
        assert all(np.array_equal(*pair) for pair in zip(results, expected, strict=True))
    with pytest.raises(ValueError, match="broadcast"):
        build()(np.zeros((5, 4)), shared, np.zeros(0))


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(list(source.OPERATIONS)), st.integers(0, 9), st.integers(0, 9)), max_size=40))
def test_any_graph_gives_the_interpreters_bits(built, steps):
    nodes = [ca.SX(0.3), *ca.vertsplit(X)]
    for name, first, second in steps * 2:
        code, a, b = source.OPERATIONS[name], nodes[first % len(nodes)], nodes[-1 - second % len(nodes)]
        nodes.append(ca.SX.binary(code, a, b) if name in source.BINARY else ca.SX.unary(code, a))
    x = np.random.default_rng(0).normal(size=(45, 3)).round(1)
    compiled, interpreted = both_ways(built[0], lambda: Kernel([X], [ca.vertcat(*nodes[::2]), nodes[-1]]), x)
    assert bits(compiled) == bits(interpreted)


def test_sines_on_two_threads_are_the_c_librarys_to_the_bit(built, monkeypatch):
    monkeypatch.setattr(tape, "cores", lambda: 2)
    random, count = np.random.default_rng(0), 400_003
    near_quarter_turns = random.integers(-99, 99, count) * np.pi / 4 + 10.0 ** random.uniform(-17, 0, count)
    x = np.column_stack([random.uniform(-7, 7, count), 10.0 ** random.uniform(-9, 7, count), near_quarter_turns])
    compiled, interpreted = both_ways(built[0], lambda: Kernel([X], [ca.sin(X), ca.cos(X), 2 * X]), x)
    assert bits(compiled) == bits(interpreted)


def test_the_serialised_instructions_are_those_of_the_public_interface():
    function = ca.Function("f", [X], [ca.jacobian(ca.sin(X * 0.7) / ca.norm_2(X), X), X])
    assert np.array_equal(tape._from_serialised(function), tape._one_by_one(function, range(function.n_instructions())))


def refuse(text):
    raise RuntimeError("this function cannot be serialised")


def with_another_code(text):
    """The serialised function, as if CasADi stored one kind of instruction in another way."""
    letters = "".join(chr(ord("a") + half) for byte in np.int32(ca.OP_MUL).tobytes() for half in (byte & 15, byte >> 4))
    return text.replace(letters, letters[::-1])


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "",
        lambda text: text[1:],
        lambda text: text[::-1],
        str.upper,
        with_another_code,
        refuse,
    ],
)
def test_an_unreadable_serialised_form_gives_the_same_tape_through_the_public_interface(built, monkeypatch, change):
    serialize = ca.Function.serialize
    monkeypatch.setattr(ca.Function, "serialize", lambda function: change(serialize(function)))

    def build():
        return Kernel([X], matrices=[ca.jacobian(ca.sin(X * 0.7) / ca.norm_2(X), X)])

    assert tape._from_serialised(build()._function) is None
    compiled, interpreted = both_ways(built[0], build, np.random.default_rng(0).normal(size=(45, 3)))
    assert bits(compiled) == bits(interpreted)


def test_an_operation_that_is_not_compiled_is_interpreted(built, monkeypatch):
    monkeypatch.setattr(library, "LIBRARY", built[0])
    assert Kernel([X], [ca.sinh(X)])(np.ones((TAPE_ROWS, 3)))[0] == pytest.approx(np.sinh(1))


def test_threads_may_share_a_kernel(built, monkeypatch):
    monkeypatch.setattr(library, "LIBRARY", built[0])
    batches = np.random.default_rng(0).normal(size=(40, 150, 3))
    for kernel in (Kernel([X], [X * X]), Kernel([X], [X * X, ca.sinh(X)])):
        with ThreadPoolExecutor(4) as pool:
            assert np.array_equal([results[0] for results in pool.map(kernel, batches)], batches**2)


def test_a_cached_library_needs_no_compiler(own_cache, monkeypatch):
    monkeypatch.setenv("CC", "false")
    assert library.Library().program(0.0)


@pytest.mark.parametrize("compiler", ["false", "true", "no-such-compiler", "'"])
def test_a_broken_compiler_changes_nothing_but_speed(tmp_path, monkeypatch, compiler):
    monkeypatch.setenv("CONTACTREACH_CACHE", str(tmp_path))
    monkeypatch.setenv("CC", compiler)
    monkeypatch.setattr(library, "LIBRARY", library.Library())
    assert not any(library.LIBRARY.program(LONG) for _ in range(3))
    assert (Kernel([X], [X * X])(np.full((TAPE_ROWS, 3), 3.0))[0] == 9).all()
    assert not list(tmp_path.iterdir())


def test_a_damaged_entry_is_never_loaded_and_is_rebuilt(own_cache):
    (entry,) = own_cache.iterdir()
    key = entry.name.split("-")[1]
    entry.write_bytes(entry.read_bytes()[:5000])
    assert not list(cache.stored(key))
    assert library.Library().program(LONG)
    assert len(list(cache.stored(key))) == 1


def test_an_entry_that_others_may_write_is_not_loaded(own_cache):
    (entry,) = own_cache.iterdir()
    entry.chmod(0o666)
    assert library.Library().program(0.0) is None


def test_a_cache_that_cannot_be_written_still_gives_a_program_without_native_tuning(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CONTACTREACH_CACHE", str(tmp_path / "file/cache"))
    monkeypatch.setattr(library, "TARGETS", (("-no-such-flag",), ()))
    fresh = library.Library()
    assert fresh.program(LONG) or fresh.program(LONG)


def test_a_library_that_rounds_differently_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("CONTACTREACH_CACHE", str(tmp_path))
    monkeypatch.setitem(source.ON_VECTORS, "DIV", "x * (1.0 / y)")
    assert library.Library().program(LONG) is None
    assert not list(tmp_path.iterdir())


def test_the_cache_folder_follows_the_environment(monkeypatch, tmp_path):
    monkeypatch.delenv("CONTACTREACH_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.cache_folder() == tmp_path / "contactreach"
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert cache.cache_folder() == Path.home() / ".cache/contactreach"


def start(tmp_path, code, **environment):
    (tmp_path / "scratch").mkdir(exist_ok=True)
    places = {"CONTACTREACH_CACHE": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "scratch")}
    code = f"from contactreach_dart.model.compiled.library import LIBRARY; {code}"
    return subprocess.Popen([sys.executable, "-c", code], env=os.environ | places | environment, stdout=subprocess.PIPE)


def test_two_runs_at_once_share_a_cache(tmp_path):
    runs = [start(tmp_path, f"assert LIBRARY.program({LONG})") for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    entries = list((tmp_path / "cache").iterdir())
    assert entries
    assert all(entry.name.endswith(f"{cache.digest(entry.read_bytes())}.so") for entry in entries)


def test_a_short_run_neither_waits_for_the_compiler_nor_leaves_it_behind(tmp_path):
    run = start(tmp_path, "assert not LIBRARY.program(0.1); print(LIBRARY._compiler.pid)", CC="sh -c 'sleep 600'")
    compiler = int(run.communicate(timeout=120)[0])
    with pytest.raises(ProcessLookupError):
        os.kill(compiler, 0)
    assert not list((tmp_path / "scratch").iterdir())
