// The board functions on an Arduino Uno. Put the chip's code beside this file with
//     islbench export chip=ISL97671 --out examples/arduino_uno
// The bus is on A4 (SDA) and A5 (SCL). The Uno's pins give 5 V, and mode ANAL needs 3.3 V.

#include <Wire.h>

#include "backlight.h"

// The Uno's pins, in the order of enum backlight_pin. The one that is pulsed must be 9.
static const uint8_t pins[] = {8, 9};

void backlight_board_pin(backlight_pin pin, backlight_drive drive)
{
    // This also ends the PWM, and sets an input's pull-up.
    digitalWrite(pins[pin], drive == BACKLIGHT_DRIVE_HIGH || drive == BACKLIGHT_DRIVE_PULL_UP);
    pinMode(pins[pin], drive == BACKLIGHT_DRIVE_FLOAT ? INPUT
                     : drive == BACKLIGHT_DRIVE_PULL_UP ? INPUT_PULLUP : OUTPUT);
}

// analogWrite has one frequency and 8 bits, so this sets Timer 1 itself.
void backlight_board_pwm(backlight_pin pin, uint32_t period_ns, uint32_t high_ns)
{
    if (high_ns == 0 || high_ns >= period_ns) {
        backlight_board_pin(pin, high_ns ? BACKLIGHT_DRIVE_HIGH : BACKLIGHT_DRIVE_LOW);
        return;
    }
    bool slow = period_ns > 4000000;
    uint16_t two_counts_ns = slow ? 1000 : 125;  // at 16 MHz
    uint16_t period = (2 * period_ns + two_counts_ns / 2) / two_counts_ns;
    // Keep the shorter of high and low from getting any shorter, as the chips have limits there.
    uint16_t high = high_ns < period_ns / 2 ? (2 * high_ns - 1) / two_counts_ns + 1
                  : period - (2 * (period_ns - high_ns) - 1) / two_counts_ns - 1;

    TCCR1B = _BV(WGM13) | _BV(WGM12) | (slow ? _BV(CS11) : _BV(CS10));
    TCCR1A = _BV(COM1A1) | _BV(WGM11);  // fast PWM, up to ICR1
    ICR1 = period - 1;
    OCR1A = high - 1;
    pinMode(pins[pin], OUTPUT);
}

bool backlight_board_pin_is_high(backlight_pin pin)
{
    return digitalRead(pins[pin]);
}

void backlight_board_delay_us(uint32_t us)
{
    delayMicroseconds(us + 1);  // it may return a little early
}

bool backlight_board_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    Wire.beginTransmission(address);
    Wire.write(reg);
    Wire.write(value);
    return Wire.endTransmission() == 0;
}

bool backlight_board_i2c_read(uint8_t address, uint8_t reg, uint8_t *value)
{
    Wire.beginTransmission(address);
    Wire.write(reg);
    if (Wire.endTransmission(false) != 0 || Wire.requestFrom(address, (uint8_t)1) != 1) {
        return false;
    }
    *value = Wire.read();
    return true;
}

void setup()
{
#ifdef BACKLIGHT_BUS_HZ
    Wire.begin();
    Wire.setClock(BACKLIGHT_BUS_HZ);  // an Uno cannot go below 31 kHz
    Wire.setWireTimeout(5000, true);
#endif
    backlight_start();
}

void loop()
{
    // Where the chip reports faults: if (backlight_read_faults()) backlight_shut_down();
}
