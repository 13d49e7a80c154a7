#include <map>

#include "slug.h"

constexpr size_t kMostSlugs = 64;

static std::map<std::string, std::string> slugs;

std::string slugOf(const std::string& title) {
  if (slugs.size() == kMostSlugs && slugs.count(title) == 0) slugs.erase(slugs.begin());
  std::string& slug = slugs[title];
  if (slug.empty()) slug = computeSlug(title);
  return slug;
}
