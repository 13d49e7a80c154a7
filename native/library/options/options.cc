#include "library/options/options.h"

#include <algorithm>

namespace mpatrol::library {

Options options;

namespace {

constexpr uint64_t kLargestPower = 65536;
constexpr Option kNone = Option::Count;

struct Union {
  Option name;
  Option members[5];
};

constexpr Union kUnions[] = {
    {Option::CheckAll, {Option::CheckAllocs, Option::CheckReallocs, Option::CheckFrees, Option::CheckMemory, kNone}},
    {Option::LogAll, {Option::LogAllocs, Option::LogReallocs, Option::LogFrees, Option::LogMemory, kNone}},
    {Option::ShowAll, {Option::ShowFree, Option::ShowFreed, Option::ShowUnfreed, Option::ShowMap, Option::ShowSymbols}},
};

// Of each pair, the one that was set last holds.
constexpr Option kRivals[][2] = {{Option::AllocByte, Option::AllocWord},
                                 {Option::FreeByte, Option::FreeWord},
                                 {Option::OflowByte, Option::OflowWord},
                                 {Option::Edit, Option::List}};

constexpr Option kFileOptions[] = {Option::LogFile, Option::ProfFile, Option::ProgFile, Option::TraceFile};

uint64_t roundUpToPower(uint64_t value) {
  uint64_t power = 1;
  while (power < value) power *= 2;
  return value == 0 ? 0 : power;
}

}  // namespace

void Options::store(Option option, uint64_t value) {
  values_[static_cast<size_t>(option)] = value;
  given_[static_cast<size_t>(option)] = true;
}

bool Options::set(Option option, uint64_t value) {
  const Syntax syntax = kKeywords[static_cast<size_t>(option)].syntax;
  if ((syntax == Syntax::Byte && value > UINT8_MAX) || (syntax == Syntax::Power && value > kLargestPower)) return false;
  store(option, syntax == Syntax::Power ? roundUpToPower(value) : value);
  if (option == Option::DefAlign && value == 0) reset(option);
  if (syntax == Syntax::Flag && value == 0) return true;
  for (const Union& group : kUnions) {
    for (const Option member : group.members) {
      if (group.name == option && member != kNone) store(member, value);
    }
  }
  for (const auto& pair : kRivals) {
    if (pair[0] == option) reset(pair[1]);
    if (pair[1] == option) reset(pair[0]);
  }
  return true;
}

bool Options::setText(Option option, std::string_view text) {
  if (text.empty() || text.size() >= PATH_MAX) return false;
  char* name = fileNames_[std::find(std::begin(kFileOptions), std::end(kFileOptions), option) - kFileOptions];
  *std::copy(text.begin(), text.end(), name) = '\0';
  store(option, reinterpret_cast<uint64_t>(name));
  return true;
}

bool Options::boundsAscend() const {
  const Options& self = *this;
  return 0 < self[Option::SmallBound] && self[Option::SmallBound] < self[Option::MediumBound] &&
         self[Option::MediumBound] < self[Option::LargeBound];
}

}  // namespace mpatrol::library
