// Counts of work, by which a test can tell what ran without a clock.
#pragma once

#include "base/numbers.hpp"

namespace submin {

struct Work {
    Int flows = 0;            // maximum flows begun, by any engine
    Int pushes = 0;           // along single arcs, smoothing aside
    Int refreshes = 0;        // of single terms
    Int forest_runs = 0;      // flows that began with new forests,
    Int restarts = 0;         // and with those of the flow before
    Int pseudoflow_runs = 0;  // from the start of a flow, or after a switch
    Int engine_switches = 0;  // flows that an engine gave up, and handed to another
    Int slabs_begun = 0, slabs_solved = 0;
    Int smoothings = 0, exact_finishes = 0, local_finishes = 0, widenings = 0;
};

}  // namespace submin
