// The layouts are compiled in two files, which halves the wait.
#include "network/fitted_network.hpp"

namespace submin {

template void FittedNetwork::build_on(Stencil<0>, int, Interrupt&);
template void FittedNetwork::build_on(Adjacency, int, Interrupt&);

}  // namespace submin
