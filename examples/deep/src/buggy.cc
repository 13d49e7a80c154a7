#include <map>

#include "slug.h"

static std::map<std::string, std::string> slugs;

std::string slugOf(const std::string& title) {
  // The bug: every title that was ever seen stays.
  std::string& slug = slugs[title];
  if (slug.empty()) slug = computeSlug(title);
  return slug;
}
