/* The symbols are those of LiteX's crt0.S. */
INCLUDE generated/regions.ld
ENTRY(_start)

SECTIONS
{
    .text : {
        *(.text)  /* crt0.S comes first, and so holds the reset address */
        *(.text.* .rodata .rodata.* .srodata .srodata.*)
        . = ALIGN(8);
    } > rom
    .data : {
        _fdata = .;
        *(.data .data.* .sdata .sdata.*)
        . = ALIGN(8);
        _edata = .;
    } > sram AT > rom
    .bss : {
        _fbss = .;
        *(.bss .bss.* .sbss .sbss.* COMMON)
        . = ALIGN(8);
        _ebss = .;
    } > sram
    /DISCARD/ : { *(.eh_frame) }
}

_fdata_rom = LOADADDR(.data);
_fstack = ORIGIN(sram) + LENGTH(sram);
