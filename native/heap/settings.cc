#include "heap/settings.h"

namespace mpatrol {

Settings settings;

}  // namespace mpatrol
