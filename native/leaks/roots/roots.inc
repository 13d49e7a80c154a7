// Where a scan starts. MP_ROOT(function, its first pass, its last pass)
//
// An addon's own memory comes first: a scan ends once all is reached, and the first root to reach a block is recorded.

MP_ROOT(addPinned, Words, Words)
MP_ROOT(addRetained, Disguises, Offsets)
MP_ROOT(addAddonStatics, Words, Disguises)
MP_ROOT(addStacksAndRegisters, Words, Disguises)
MP_ROOT(addStaticThreadLocals, Words, Disguises)
MP_ROOT(addOwnedBlocks, Words, Offsets)
MP_ROOT(addOtherTrackedBlocks, Words, Disguises)
MP_ROOT(addNodeStatics, Words, Disguises)
MP_ROOT(addPlainBlocks, Words, Disguises)
MP_ROOT(addOtherMappings, Words, Disguises)
MP_ROOT(addKernelPointers, Words, Disguises)
MP_ROOT(addClosedPages, Disguises, Disguises)

#undef MP_ROOT
