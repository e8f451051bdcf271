/*
 * The board functions for the Pico SDK, on the bench's own pins. Build this with the files from
 *     islbench export chip=ISL97671 --out .
 * and link pico_stdlib, hardware_i2c and hardware_pwm.
 */

#include "backlight.h"
#include "hardware/clocks.h"
#include "hardware/i2c.h"
#include "hardware/pwm.h"
#include "pico/stdlib.h"

/* The GPIOs, in the order of enum backlight_pin. */
static const uint pins[] = {3, 2};

void backlight_board_pin(enum backlight_pin pin, enum backlight_drive drive)
{
    gpio_set_pulls(pins[pin], drive == BACKLIGHT_DRIVE_PULL_UP, false);
    gpio_put(pins[pin], drive == BACKLIGHT_DRIVE_HIGH);
    gpio_set_dir(pins[pin], drive == BACKLIGHT_DRIVE_HIGH || drive == BACKLIGHT_DRIVE_LOW);
    gpio_set_function(pins[pin], GPIO_FUNC_SIO);
}

void backlight_board_pwm(enum backlight_pin pin, uint32_t period_ns, uint32_t high_ns)
{
    uint slice = pwm_gpio_to_slice_num(pins[pin]);
    uint64_t clocks = ((uint64_t)period_ns * clock_get_hz(clk_sys) + 500000000) / 1000000000;
    uint64_t divider = clocks / 65535 + 1, period = (clocks + divider / 2) / divider;
    /* Keep the shorter of high and low from getting any shorter, as the chips have limits there. */
    uint64_t high = (high_ns * period + (high_ns < period_ns / 2 ? period_ns - 1 : 0)) / period_ns;

    pwm_set_clkdiv_int_frac(slice, (uint8_t)divider, 0);
    pwm_set_wrap(slice, (uint16_t)(period - 1));
    pwm_set_gpio_level(pins[pin], (uint16_t)high);
    pwm_set_enabled(slice, true);
    gpio_set_function(pins[pin], GPIO_FUNC_PWM);
}

bool backlight_board_pin_is_high(enum backlight_pin pin)
{
    return gpio_get(pins[pin]);
}

void backlight_board_delay_us(uint32_t us)
{
    sleep_us(us);
}

bool backlight_board_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    uint8_t data[] = {reg, value};

    return i2c_write_timeout_us(i2c0, address, data, 2, false, 5000) == 2;
}

bool backlight_board_i2c_read(uint8_t address, uint8_t reg, uint8_t *value)
{
    return i2c_write_timeout_us(i2c0, address, &reg, 1, true, 5000) == 1
        && i2c_read_timeout_us(i2c0, address, value, 1, false, 5000) == 1;
}

int main(void)
{
    gpio_init(8);  /* On the bench this pin feeds SCL's pull-up. A product does without it. */
    gpio_set_pulls(8, false, false);
#ifdef BACKLIGHT_BUS_HZ
    gpio_put(8, true);
    gpio_set_dir(8, true);
    i2c_init(i2c0, BACKLIGHT_BUS_HZ);
    gpio_set_function(4, GPIO_FUNC_I2C);
    gpio_set_function(5, GPIO_FUNC_I2C);
#endif
    return backlight_start() ? 0 : 1;
}
