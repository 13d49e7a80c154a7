// Reads one instruction in hexadecimal from each line, and prints the address and the width of its operand. Each
// register holds its own number in the signal's context, plus one, times 0x10000.
#include <ucontext.h>

#include <cstdio>
#include <iostream>
#include <string>

#include "platform/instructions.h"

int main() {
  unsigned char code[32] = {};
  ucontext_t context{};
  for (int index = 0; index < REG_RIP; index++) context.uc_mcontext.gregs[index] = greg_t{index + 1} << 16;
  context.uc_mcontext.gregs[REG_RIP] = reinterpret_cast<greg_t>(code);
  for (std::string line; std::getline(std::cin, line);) {
    for (size_t index = 0; 2 * index < line.size(); index++)
      code[index] = static_cast<unsigned char>(std::stoi(line.substr(2 * index, 2), nullptr, 16));
    const mpatrol::Range operand = mpatrol::operandOf(reinterpret_cast<mpatrol::SignalContext&>(context));
    printf("%ld %zu\n", static_cast<long>(operand.begin), operand.size());
  }
}
