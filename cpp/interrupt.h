// Lets the host end a long computation, as on Ctrl-C.
#pragma once

namespace frontend {

// Long loops call this often. It is cheap, and throws if the work should stop.
inline void (*check_for_interrupt)() = [] {};

}  // namespace frontend
