// The layouts are compiled in two files, which halves the wait.
#include "network/fitted_network.hpp"

namespace submin {

template void FittedNetwork::build_on(Stencil<4>, int, Interrupt&);
template void FittedNetwork::build_on(Stencil<6>, int, Interrupt&);
template void FittedNetwork::build_on(Stencil<8>, int, Interrupt&);

}  // namespace submin
