// The methods of a guarded run.
#include "checks/chosen_guards.h"
#include "node/method.h"
#include "platform/watched_calls.h"

namespace mpatrol {
namespace {

std::optional<GuardedEnd> placementIn(Call& call, size_t index) {
  const auto end = call.choice<GuardedEnd>(index, {{"none", GuardedEnd::None},
                                                   {"upper", GuardedEnd::Upper},
                                                   {"tight", GuardedEnd::Tight},
                                                   {"lower", GuardedEnd::Lower},
                                                   {"watched", GuardedEnd::Watched},
                                                   {"watchedEnd", GuardedEnd::WatchedEnd}});
  // A Tight block that asks for an alignment is watched too.
  if (end && (isWatched(*end) || *end == GuardedEnd::Tight)) startWatchedCalls();
  return end;
}

void guardAll(Call& call, Json& /*answer*/) {
  const auto end = placementIn(call, 0);
  const auto fill = call.choice<Pattern>(1, {{"usual", kUnwritten}, {"inverse", ~kUnwritten}, {"zero", 0}});
  if (end && fill) chooseForAll(*end, *fill);
}

template <Choice::Subject kSubject>
void guard(Call& call, Json& /*answer*/) {
  if (const auto end = placementIn(call, 1)) chooseFor({kSubject, call.number(0), *end});
}

void siteKey(Call& call, Json& answer) {
  answer.number(keyOf(siteOf(static_cast<SiteId>(std::min(call.number(0), siteCount() - 1)))));
}

}  // namespace

void exportGuardMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"guardAll", guardAll},
                 {"guardSite", guard<Choice::kSite>},
                 {"guardBuffers", guard<Choice::kBuffer>},
                 {"siteKey", siteKey}});
}

}  // namespace mpatrol
