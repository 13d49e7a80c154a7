// The input is x64 code. Where the decoder names an operand of a valid instruction, LLVM's must name the same.
#include "platform/instructions.h"

#include <dlfcn.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <map>
#include <sstream>
#include <string>
#include <vector>

using namespace mpatrol;

namespace {

constexpr size_t kLongestInstruction = 15;

// clang brings the library, but not its headers.
template <typename Result, typename... Arguments>
Result callLlvm(const char* name, Arguments... arguments) {
  static void* const library = dlopen(("libLLVM-" + std::to_string(__clang_major__) + ".so").c_str(), RTLD_NOW);
  if (library == nullptr) fputs(dlerror(), stderr), abort();
  return reinterpret_cast<Result (*)(Arguments...)>(dlsym(library, name))(arguments...);
}

void* createDisassembler() {
  constexpr uint64_t kIntelSyntax = 4;
  callLlvm<void>("LLVMInitializeX86TargetInfo");
  callLlvm<void>("LLVMInitializeX86TargetMC");
  callLlvm<void>("LLVMInitializeX86Disassembler");
  void* created = callLlvm<void*>("LLVMCreateDisasm", "x86_64-linux-gnu", nullptr, 0, nullptr, nullptr);
  callLlvm<int>("LLVMSetDisasmOptions", created, kIntelSyntax);
  return created;
}

// Gives the length and the text, which is empty for what is no instruction.
std::pair<size_t, std::string> disassemble(const uint8_t* code, size_t size) {
  static void* const disassembler = createDisassembler();
  char text[256];
  const size_t length = callLlvm<size_t>("LLVMDisasmInstruction", disassembler, code,
                                         std::min(size, kLongestInstruction), uint64_t{0}, text, sizeof text);
  return {length, length == 0 ? "" : text};
}

// LLVM takes some encodings that a processor refuses, and misreads a few that no compiler emits.
bool misleadsLlvm(const uint8_t* code, size_t size, const std::string& text) {
  const auto isRex = [](uint8_t byte) { return (byte & 0xF0) == 0x40; };
  const auto isPrefix = [](uint8_t byte) { return memchr("\x26\x2E\x36\x3E\x64\x65\x66\x67\xF0\xF2\xF3", byte, 11); };
  if (*code == 0x62) return (code[3] & 0x60) == 0x60 || text.find("vmovq") != std::string::npos;
  const bool hasPrefix = isPrefix(*code) != nullptr;
  if (hasPrefix && (code[1] & 0xF8) == 0x48) return true;
  const uint8_t* opcode = code + int{hasPrefix} + int{isRex(code[int{hasPrefix}])};
  if (isPrefix(*opcode) != nullptr || isRex(*opcode)) return true;
  if (opcode != code && (*opcode == 0x62 || *opcode == 0xC4 || *opcode == 0xC5)) return true;
  const std::string bare = disassemble(code + 1, size - 1).second;
  return (*code & 0xFE) == 0xF2 && !bare.empty() && text.find(bare) != std::string::npos;
}

// Each register holds its own number in the signal's context, plus one, times 2^40.
Address valueOf(const std::string& word) {
  static const std::string kNames[] = {"r8",  "r9",  "r10", "r11", "r12", "r13", "r14", "r15",
                                       "rdi", "rsi", "rbp", "rbx", "rdx", "rax", "rcx", "rsp"};
  if (const size_t star = word.find('*'); star != std::string::npos)
    return valueOf(word.substr(0, star)) * valueOf(word.substr(star + 1));
  const auto* name = std::find(std::begin(kNames), std::end(kNames), word);
  return name == std::end(kNames) ? strtoull(word.c_str(), nullptr, 10) : Address(name - kNames + 1) << 40;
}

// Reads "qword ptr [rax + 8*rcx - 16]". The width is 0 where the text gives none.
Range operandIn(const std::string& text) {
  static const std::map<std::string, size_t> kWidths = {{"byte", 1},     {"word", 2},    {"dword", 4},
                                                        {"qword", 8},    {"tbyte", 10},  {"xmmword", 16},
                                                        {"ymmword", 32}, {"zmmword", 64}};
  const size_t open = text.find('[');
  if (open == std::string::npos) return {};
  Address address = 0;
  std::istringstream terms("+ " + text.substr(open + 1, text.find(']') - open - 1));
  for (std::string sign, term; terms >> sign >> term;) address += sign == "-" ? -valueOf(term) : valueOf(term);
  size_t width = 0;
  std::istringstream words(text);
  for (std::string word; words >> word;) width = kWidths.count(word) != 0 ? kWidths.at(word) : width;
  return {address, address + width};
}

}  // namespace

// Only this file knows the context as the system spells it.
Registers mpatrol::registersOf(const SignalContext& context) {
  return {static_cast<Address>(reinterpret_cast<const ucontext_t&>(context).uc_mcontext.gregs[REG_RIP]), 0, 0};
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto [length, text] = disassemble(data, size);
  const Range expected = operandIn(text);
  if (expected.size() == 0 || misleadsLlvm(data, length, text)) return 0;

  // It reads one byte ahead before it knows that there is no operand, which its callers survive.
  std::vector<uint8_t> code(data, data + length);
  code.push_back(0);
  ucontext_t context{};
  for (int index = 0; index < REG_RIP; index++) context.uc_mcontext.gregs[index] = greg_t{index + 1} << 40;
  context.uc_mcontext.gregs[REG_RIP] = reinterpret_cast<greg_t>(code.data());
  const Range operand = operandOf(reinterpret_cast<SignalContext&>(context));
  if (operand.size() == 0 || (operand.begin == expected.begin && operand.end == expected.end)) return 0;
  fprintf(stderr, "%s: %zu bytes at %#lx, not %zu at %#lx\n", text.c_str(), operand.size(), operand.begin,
          expected.size(), expected.begin);
  __builtin_trap();
}
