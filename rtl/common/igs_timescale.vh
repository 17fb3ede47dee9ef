// The core has no delays, but tools refuse a design in which only some modules have a time scale.
// In Verilator, which refuses either mixture, the core goes without one and is excused.
// Each file includes this anew, since a tool may compile them one by one.
`ifdef VERILATOR
`verilator_config
lint_off -rule TIMESCALEMOD -file "*igs_*.v"
`verilog
`else
`timescale 1ns / 1ps
`endif
