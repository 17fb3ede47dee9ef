// What a design's $error, $fatal, $stop or failed assertion does under Verilator. It ends the
// simulation, except while a bench waits for its first reset: igs_tb.sim.results judges those.

#include <cstdio>
#include <cstdlib>

void vl_stop(const char* filename, int linenum, const char* hier);

void vl_stop_maybe(const char* filename, int linenum, const char* hier, bool) {
    if (std::getenv(STARTING_UP)) {
        std::printf("%%Error: %s:%d: Verilog $stop\n", filename, linenum);
    } else {
        vl_stop(filename, linenum, hier);
    }
}
