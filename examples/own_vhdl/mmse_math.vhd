-- The arithmetic of mmse_detector.vhd, in real numbers.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use ieee.math_real.all;
use ieee.math_complex.all;

package mmse_math is
  type vector is array (natural range <>) of complex;
  type matrix is array (natural range <>, natural range <>) of complex;

  -- A port's sample, clipped to 15 bits, where the word `one` stands for 1.
  function sample(word : std_logic_vector(31 downto 0); one : real) return complex;
  function clips(word : std_logic_vector(31 downto 0)) return boolean;
  -- (H^H H + N0 I)^-1
  function inverse(h : matrix; n0 : real) return matrix;
  -- d0^2 - d1^2 for bit b of an axis with 2^depth levels
  function max_log(x : real; depth, b : natural) return real;
end package;

package body mmse_math is
  function sample(word : std_logic_vector(31 downto 0); one : real) return complex is
    function part(bits : std_logic_vector) return real is
    begin
      return real(maximum(-16384, minimum(16383, to_integer(signed(bits))))) / one;
    end function;
  begin
    return (part(word(15 downto 0)), part(word(31 downto 16)));
  end function;

  function clips(word : std_logic_vector(31 downto 0)) return boolean is
  begin
    return word(31) /= word(30) or word(15) /= word(14);
  end function;

  function inverse(h : matrix; n0 : real) return matrix is
    variable w      : matrix(h'range(2), h'range(2)) := (others => (others => MATH_CZERO));
    variable pivot  : real;
    variable factor : complex;
  begin
    for i in h'range(2) loop
      w(i, i).re := n0;
      for j in h'range(2) loop
        for r in h'range(1) loop
          w(i, j) := w(i, j) + conj(h(r, i)) * h(r, j);
        end loop;
      end loop;
    end loop;
    for k in h'range(2) loop  -- Gauss-Jordan in place
      pivot := w(k, k).re;
      assert pivot > 0.0 report "W is not positive definite" severity error;
      w(k, k) := MATH_CBASE_1;
      for j in h'range(2) loop
        w(k, j) := w(k, j) / pivot;
      end loop;
      for i in h'range(2) loop
        next when i = k;
        factor  := w(i, k);
        w(i, k) := MATH_CZERO;
        for j in h'range(2) loop
          w(i, j) := w(i, j) - factor * w(k, j);
        end loop;
      end loop;
    end loop;
    return w;
  end function;

  function max_log(x : real; depth, b : natural) return real is
    variable nearest : real_vector(0 to 1) := (others => real'high);
    variable level   : integer;
    variable value   : natural;
  begin
    for bits in 0 to 2 ** depth - 1 loop
      level := 0;  -- TS 38.211 nests the bits, with the last one innermost
      for i in depth - 1 downto 0 loop
        level := (1 - 2 * (bits / 2 ** i mod 2)) * (2 ** (depth - 1 - i) - level);
      end loop;
      value := bits / 2 ** b mod 2;
      nearest(value) :=
        minimum(nearest(value), (x - real(level) * sqrt(1.5 / real(4 ** depth - 1))) ** 2);
    end loop;
    return nearest(0) - nearest(1);
  end function;
end package body;
