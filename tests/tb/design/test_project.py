"""Reading a user's project: what is compiled, in which order, and what is refused."""

import os
from pathlib import Path

import pytest

from igs.errors import InputError
from igs_tb.design import project, user_files, verilog, vhdl
from igs_tb.design.sources import Design, rtl_dir
from igs_tb.design.start_up import Checks

MODULE = "module {}; endmodule".format


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text.encode())


def options(line):
    return [
        tuple(word.split("=", 1)) if word[0] == "-" else ("--sources", word)
        for word in line.split()
    ]


def design(line):
    sources, given = project.read(options(line))
    return Design("top", {}, sources=sources, project=given).compilation()


def compiled(line):
    found = design(line)
    own = (found.origins.get(name) for name in found.files if not name.startswith("rtl/"))
    return [os.path.relpath(file) for file in own if file]


def test_list_is_read_as_verilator_reads_it(monkeypatch):
    monkeypatch.setenv("HERE", "my dir")
    text = (
        '\ufeff// a comment\r\n# another\r\n/* and\r\n-a third */ a.v "b c.v" // d.v\r\n'
        "$HERE/e.v ${HERE}//f.v \\\r\n $(HERE)/g.v\n+incdir+i+$HERE -Ii\n"
        '+define+A=1+B+C=8\'hff -DS=\'"a b"\' +define+T=\\"t\\"\n-y i -v a.v +libext+.vl+.v\n'
        "-F sub/inner.f -f sub/outer.f"
    )
    names = ["a.v", "b c.v", "my dir/e.v", "my dir/f.v", "my dir/g.v", "sub/h.v", "sub/k.v", "j.v"]
    write(
        {
            "p/top.f": text,
            "p/sub/inner.f": "h.v more.f",
            "p/sub/more.f": "k.v",
            "p/sub/outer.f": "j.v",
        }
    )
    write({f"p/{name}": "" for name in [*names, "i/x.vh"]} | {"j.v": ""})
    sources, found = project.read([("-F", "p/top.f")])
    assert sources == [*(Path("p", name) for name in names[:-1]), Path("j.v")]
    assert found.includes == [Path("p/i"), Path("p/my dir"), Path("p/i")]
    assert found.macros == {"A": "1", "B": "1", "C": "8'hff", "S": '"a b"', "T": '"t"'}
    assert (found.libraries, found.endings) == ([Path("p/i"), Path("p/a.v")], [".vl", ".v"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("$NOT_SET_ANYWHERE/a.v", "the variable NOT_SET_ANYWHERE is not set"),
        ("--top-module x", "--top-module is not understood"),
        ("+notimingchecks", r"\+notimingchecks is not understood"),
        ("absent.v", "there is no source file absent.v"),
        ("+incdir+absent", "there is no folder absent"),
        ("-v absent.v", "there is no library file absent.v"),
        ("-f absent.f", "there is no file list absent.f"),
        ("-f top.f", "the list top.f holds itself"),
        ("-y", "-y lacks its value"),
        ('"a.v', "a quote or a comment does not end"),
        ("/* a.v", "a quote or a comment does not end"),
        ("+define+1A", "'1A' is not a name"),
        (r"+incdir+.\inc", r".* has a backslash"),
        ("pins.xdc", "pins.xdc is no Verilog"),
    ],
)
def test_line_that_cannot_be_followed_is_refused_with_its_place(line, words):
    write({"top.f": f"/* two\nlines */ a.v\n{line}\n", "a.v": "", "pins.xdc": ""})
    with pytest.raises(InputError, match=rf"^top\.f:3: {words}"):
        project.read([("-f", "top.f")])


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_comment_ends_with_any_kind_of_line(ending):
    write({"top.f": f"// first{ending}a.v \\{ending}b.v{ending}", "a.v": "", "b.v": ""})
    assert project.read([("-f", "top.f")])[0] == [Path("a.v"), Path("b.v")]


def test_list_that_holds_nothing_is_refused():
    write({"top.f": "// generated\n-f inner.f\n", "inner.f": ""})
    with pytest.raises(InputError, match=r"the file list top\.f is empty"):
        project.read([("-F", "top.f")])


USES, INCLUDES = "module top; `ifdef X `endif endmodule", 'module b; `include "c.vh"\nendmodule'
DEFINES, PIECE = "`define X\n", "assign a = 1;\n"


@pytest.mark.parametrize(
    ("files", "line", "wanted"),
    [
        ({"c.vh": DEFINES}, "c.vh top.v", "c.vh top.v"),
        ({"c.vh": DEFINES}, "top.v c.vh", "top.v c.vh"),
        ({"c.vh": DEFINES}, ".", "c.vh top.v"),
        ({"c.vh": DEFINES, "z.v": INCLUDES}, "c.vh top.v z.v", "c.vh top.v z.v"),
        ({"c.vh": DEFINES + PIECE, "z.v": INCLUDES}, ".", "c.vh top.v z.v"),
        ({"c.vh": DEFINES + PIECE, "b.v": INCLUDES}, "c.vh b.v top.v", "b.v top.v"),
        ({"c.vh": PIECE, "b.v": f"`ifdef Y\n{INCLUDES}\n`endif"}, "c.vh b.v", "c.vh b.v"),
        ({"c.vh": PIECE, "d.h": "#define X"}, ".", "top.v"),
        ({"c.svh": "bind top checks c ();"}, ".", "c.svh top.v"),
        ({"d/U.V": MODULE("u")}, ".", "d/U.V top.v"),
        ({"a/u.v": "", "a/b.v": '`include "u.v"', "u.v": MODULE("u")}, "a/b.v u.v", "a/b.v u.v"),
        ({"u.v": MODULE("u"), "b.v": '`include "u.v"'}, "u.v b.v b.v", "b.v"),
        (
            {"a.sv": "import p::*;", "c.vh": DEFINES, "p.svh": "package p; `X endpackage"},
            "a.sv c.vh p.svh",
            "c.vh p.svh a.sv",
        ),
    ],
)
def test_every_file_is_compiled_in_its_order_or_by_its_include(files, line, wanted):
    write({"top.v": USES} | files)
    assert compiled(line) == wanted.split()


def test_linked_folder_is_not_passed_over():
    write({"ip/u.v": MODULE("u"), "src/top.v": USES})
    Path("src/ip").symlink_to("../ip")
    Path("ip/back").symlink_to("../src")
    assert compiled("src") == ["src/ip/u.v", "src/top.v"]


@pytest.mark.parametrize("name", ["u.vhd", "deep/u.VHDL", "u.vp"])
def test_hdl_that_would_be_passed_over_is_refused(name):
    write({"top.v": USES, name: ""})
    with pytest.raises(InputError, match=name):
        design(".")
    with pytest.raises(InputError, match=name):
        Design("top", {}, Path()).read()


def included(line):
    found = design(line)
    top = next(text for name, text in found.texts.items() if name.endswith("top.v"))
    return found.texts[verilog.includes(top)[0]].decode()


def test_include_is_the_one_beside_its_source_and_then_that_of_the_first_folder():
    write({"s/top.v": '`include "c.vh"', "a/c.vh": "a", "b/c.vh": "b", "a/a.v": "", "b/b.v": ""})
    assert included("-I=b -I=a a/a.v s/top.v") == "b"
    with pytest.raises(InputError, match=r"a/c.vh and \S*b/c.vh differ"):
        design("a/a.v b/b.v s/top.v")
    write({"s/c.vh": "beside"})
    assert included("-I=b a/a.v s/top.v") == "beside"


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("`include `FILE", '-D=FILE="c.vh"'),
        ('`define FILE "c.vh"\n`include `FILE // "d.vh"', ""),
        ('`define IN(x) `"x.vh`"\n`include `IN(`NAME)', "-D=NAME=c"),
    ],
)
def test_include_whose_name_is_a_macro_is_read_too(text, given):
    write({"s/top.v": text, "i/c.vh": "// mine", "i/d.vh": "// not"})
    texts = design(f"-I=i {given} s/top.v").texts.values()
    assert b"// mine" in texts and b"// not" not in texts
    write({"s/c.vh": "// another"})
    with pytest.raises(InputError, match="could mean either"):
        design(f"-I=i {given} s/top.v")


def test_library_gives_only_what_is_needed_and_may_replace_the_cores_modules():
    write({"top.v": "module top; wire unused; a #(1) x (); c y (); endmodule", "c.v": MODULE("c")})
    write({"l/a.vl": "module a; b z (); endmodule", "l/b.v": MODULE("b"), "l/unused.v": "("})
    write(
        {"l/c.v": "(", "l/igs_lcu.v": MODULE("igs_lcu"), "all.v": f"{MODULE('c')}\n{MODULE('d')}"}
    )
    write({"top.f": "-y l +libext+.vl -v all.v top.v c.v"})
    assert compiled("-f=top.f") == ["top.v", "c.v", "all.v", "l/a.vl", "l/igs_lcu.v", "l/b.v"]
    texts = design("-f=top.f").texts
    assert verilog.modules(texts["user/all.v"]) == {"d"} and "rtl/lcu/igs_lcu.v" not in texts


def test_the_cores_own_list_is_a_project():
    os.symlink(rtl_dir(), "rtl")
    found = design(f"-f={rtl_dir().with_name('fpga') / 'igs.f'}")
    assert "user/lcu/igs_lcu.v" in found.files and "rtl/lcu/igs_lcu.v" not in found.texts


def test_data_that_a_plusarg_or_a_parameter_names_goes_along():
    write({"top.v": '$readmemh("a.hex", m);', "a.hex": "", "d/b.hex": "", "c.hex": "", "e.hex": ""})
    found = user_files.data(*project.read(options("top.v --plusarg=f=d/b.hex -G=F=c.hex")))
    assert sorted(found) == ["a.hex", "c.hex", "d/b.hex"]


def test_data_is_the_file_beside_its_reader_and_two_that_differ_are_refused():
    write({"a/a.v": "", "a/rom.hex": "1", "b/top.v": '$readmemh("rom.hex", m);', "rom.hex": "2"})
    with pytest.raises(InputError, match="could mean either"):
        user_files.data([Path("a/a.v"), Path("b/top.v")])
    write({"b/rom.hex": "3"})
    assert user_files.data([Path("a/a.v"), Path("b/top.v")])["rom.hex"].read_text() == "3"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        *(("1_000", "1000"), ("-3", "-3"), ("010", "10"), ("0x10", "16"), ("8'hF_F", "8'hFF")),
        *(("0x100000000", "34'sh100000000"), ("2.5", "2.5"), ("a.hex", '"a.hex"'), ('"1"', '"1"')),
    ],
)
def test_parameters_value_gets_a_form_that_every_tool_takes(text, wanted):
    assert verilog.literal(text) == wanted


ENTITY = b"""use work.P.all; -- entity other is port (z : in bit);
ENTITY Top IS generic (N, M : natural := f(1; 2); constant B : boolean := false;
  C : character := '(');
  port (signal Clk : std_logic; a, b : in std_logic_vector(f(N) - 1 downto 0) := (others => '0');
        q : OUT bit); end;"""


def test_vhdl_gives_its_ports_generics_and_order():
    assert vhdl.ports(ENTITY, "TOP") == {"clk": "input", "a": "input", "b": "input", "q": "output"}
    assert {k: v[0] for k, v in vhdl.generics(ENTITY, "top").items()} == {
        "n": "natural",
        "m": "natural",
        "b": "boolean",
        "c": "character",
    }
    files = {"arch": b"architecture a of top is", "top": ENTITY, "body": b"package body p is"}
    assert vhdl.in_order(files | {"p": b"package p is"}) == ["p", "top", "arch", "body"]
    with pytest.raises(InputError, match="top and copy both declare top"):
        vhdl.in_order(files | {"copy": ENTITY})


CHECKS = """\
`define AT_START(c) initial assert (c);
`define ALSO(c) `AT_START(c)
module m #(parameter W = 1, localparam V = 2) (input clk); /* a comment
  of two lines */
  initial if (W > 1) $error("end");  // once
    else $error;  // once
  always @(posedge clk) assert (state);  // again
  initial begin : named
    #3 case (W) 1: look(1); endcase
    assert (state);  // once
  end : named
  always_comb unique case (state) 1: next = f(state); endcase  // again
  always_comb begin : limits
    assert (W < V + 8'hf) else $fatal(1, "state");  // once
  end
  task automatic look(input x);
    if (g(x)) $error;  // once
  endtask
  function g(input x); assert (x); endfunction  // once
  function f(input x); assert (x); endfunction  // again
  `ALSO(W  // once
        > 0)  // once
  wire narrow = W < 2;
  always @* if (narrow) $error;  // once
  assert property (@(posedge clk) state);  // again
endmodule
"""


def test_checks_of_registers_are_told_from_those_that_get_no_second_chance():
    checks = Checks({"user/a/m.sv": CHECKS.encode()})
    for number, line in enumerate(CHECKS.splitlines(), 1):
        if "//" in line:
            assert checks.is_of_registers("m.sv", number) == line.endswith("again"), line
    assert not checks.is_of_registers("other.sv", 7)
