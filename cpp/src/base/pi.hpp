#pragma once

namespace photonsync {

constexpr double pi = 3.141592653589793;

}  // namespace photonsync
