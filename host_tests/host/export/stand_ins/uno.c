/* An ATmega328P at 16 MHz in simavr, for uno.py. */
#include <avr_ioport.h>
#include <avr_twi.h>
#include <sim_avr.h>
#include <sim_elf.h>

static avr_t *avr;
static int (*on_bus)(int conditions, int address, int data);

static void from_twi(avr_irq_t *irq, uint32_t value, void *input)
{
    avr_twi_msg_t sent = ((avr_twi_msg_irq_t){.u.v = value}).u.twi;
    int reply = on_bus(sent.msg, sent.addr, sent.data);
    int kind = sent.msg & TWI_COND_READ ? TWI_COND_READ : TWI_COND_ACK;

    if (reply >= 0) {
        avr_raise_irq(input, avr_twi_irq_msg(kind, sent.addr, reply));
    }
}

uint8_t *load(const char *path, int (*bus)(int, int, int))
{
    elf_firmware_t program = {0};

    elf_read_firmware(path, &program);
    avr_init(avr = avr_make_mcu_by_name("atmega328p"));
    avr_load_firmware(avr, &program);
    avr->frequency = 16000000;
    on_bus = bus;
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), from_twi,
                            avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT));
    return avr->data;
}

void set_input(int bit, int level)
{
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), bit), level);
}

/* Run for about 20 us, and give the cycles that it took. */
int step(void)
{
    avr_cycle_count_t start = avr->cycle;

    while (avr->cycle < start + 320 && avr_run(avr) == cpu_Running) {
    }
    return avr->cycle - start;
}
