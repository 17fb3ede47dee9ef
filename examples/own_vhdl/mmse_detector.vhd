-- A whole detector in VHDL-2008: exact MMSE in real arithmetic, for the direct preset's ports and
-- for simulation only. It does one thing at a time. With GHDL installed, check it with
--
--   make sim TOP=mmse_detector SOURCES=examples/own_vhdl PRESET=direct NR=4 NT=2 TOLERANCE=1
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use ieee.math_real.all;
use ieee.math_complex.all;
use work.mmse_math.all;

entity mmse_detector is
  generic (
    NR, Y_LANES : positive := 4;
    NT          : positive := 2;
    INTERFERERS : natural  := 0;
    LLR_BITS    : positive := 10;
    LLR_FRAC    : natural  := 3;
    LLR_NEGATE  : boolean  := false
  );
  port (
    clk, rst : in std_logic;

    s_axis_h_tvalid, s_axis_h_tlast : in  std_logic;
    s_axis_h_tready                 : out std_logic;
    s_axis_h_tdata                  : in  std_logic_vector(32 * (NT + INTERFERERS) - 1 downto 0);
    s_axis_h_tuser                  : in  std_logic_vector(23 downto 0);

    s_axis_y_tvalid, s_axis_y_tlast : in  std_logic;
    s_axis_y_tready                 : out std_logic;
    s_axis_y_tdata                  : in  std_logic_vector(32 * Y_LANES - 1 downto 0);
    s_axis_y_tuser                  : in  std_logic_vector(15 + 2 * NT downto 0);
    s_axis_y_tid                    : in  std_logic_vector(7 downto 0);

    m_axis_llr_tvalid, m_axis_llr_tlast : out std_logic;
    m_axis_llr_tready                   : in  std_logic;
    m_axis_llr_tdata                    : out std_logic_vector(127 downto 0);
    m_axis_llr_tuser                    : out std_logic_vector(15 downto 0);
    m_axis_llr_tid                      : out std_logic_vector(7 downto 0)
  );
end entity;

architecture behaviour of mmse_detector is
  constant N        : positive := NT + INTERFERERS;
  constant LARGEST  : real     := real(2 ** (LLR_BITS - 1) - 1);
  constant LEAST_N0 : real     := 1.0e-9;  -- keeps W invertible when there is no noise

  type states is (TAKE_Y, TAKE_H, SOLVE, SEND);
  signal state : states;
begin
  s_axis_y_tready   <= not rst when state = TAKE_Y else '0';
  s_axis_h_tready   <= not rst when state = TAKE_H else '0';
  m_axis_llr_tvalid <= not rst when state = SEND else '0';

  process (clk)
    variable h                    : matrix(0 to NR - 1, 0 to N - 1);
    variable w                    : matrix(0 to N - 1, 0 to N - 1);
    variable y                    : vector(0 to NR - 1);
    variable n0                   : real;
    variable word                 : std_logic_vector(31 downto 0);
    variable settings             : std_logic_vector(s_axis_y_tuser'range);
    variable present              : boolean_vector(0 to N - 1);
    variable has_channel, bad     : boolean;
    variable h_clipped, y_clipped : boolean;
    variable beat, user           : natural;

    -- Put the beat of `user` on the port.
    procedure offer_beat is
      constant GOOD  : boolean  := has_channel and not bad;
      constant DEPTH : positive :=
        1 + to_integer(unsigned(settings(17 + 2 * user downto 16 + 2 * user)));
      variable s          : complex := MATH_CZERO;
      variable mu, x, llr : real;
    begin
      m_axis_llr_tdata <= (others => '0');
      if GOOD and present(user) then
        for c in 0 to N - 1 loop
          for r in 0 to NR - 1 loop
            s := s + w(user, c) * conj(h(r, c)) * y(r);
          end loop;
        end loop;
        mu := 1.0 - n0 * w(user, user).re;
        for lane in 0 to 2 * DEPTH - 1 loop
          x   := s.re when lane mod 2 = 0 else s.im;
          llr := mu / (n0 * w(user, user).re) * max_log(x / mu, DEPTH, lane / 2) * 2.0 ** LLR_FRAC;
          llr := maximum(-LARGEST, minimum(LARGEST, llr));
          llr := -llr when LLR_NEGATE else llr;
          m_axis_llr_tdata(16 * lane + 15 downto 16 * lane) <=
            std_logic_vector(to_signed(integer(llr), 16));
        end loop;
      end if;
      m_axis_llr_tuser     <= (others => '0');
      m_axis_llr_tuser(8)  <= '1' when GOOD and (h_clipped or y_clipped) else '0';
      m_axis_llr_tuser(10) <= '1' when bad else '0';
      m_axis_llr_tuser(11) <= '0' when has_channel else '1';
      m_axis_llr_tlast     <= '1' when user = NT - 1 else '0';
    end procedure;
  begin
    if rising_edge(clk) then
      if s_axis_y_tvalid and s_axis_y_tready then
        if beat = 0 then
          settings  := s_axis_y_tuser;
          y_clipped := false;
          m_axis_llr_tid <= s_axis_y_tid;
        end if;
        for lane in 0 to Y_LANES - 1 loop
          exit when beat >= NR / Y_LANES;
          word := s_axis_y_tdata(32 * lane + 31 downto 32 * lane);
          y(beat * Y_LANES + lane) := sample(word, 256.0);
          y_clipped := y_clipped or clips(word);
        end loop;
        beat := beat + 1;
        if s_axis_y_tlast then
          bad  := beat /= NR / Y_LANES;
          beat := 0;
          state <= TAKE_H when settings(8) else SOLVE;
        end if;
      end if;

      if s_axis_h_tvalid and s_axis_h_tready then
        if beat = 0 then
          n0 := maximum(real(to_integer(unsigned(s_axis_h_tuser))) * real(NR) / 2.0 ** 22, LEAST_N0);
          present   := (others => false);
          h_clipped := false;
        end if;
        for c in 0 to N - 1 loop
          exit when beat >= NR;
          word       := s_axis_h_tdata(32 * c + 31 downto 32 * c);
          h(beat, c) := sample(word, 1024.0);
          present(c) := present(c) or unsigned(word) /= 0;
          h_clipped  := h_clipped or clips(word);
        end loop;
        beat := beat + 1;
        if s_axis_h_tlast then
          has_channel := beat = NR;
          bad         := bad or not has_channel;
          beat        := 0;
          w           := inverse(h, n0) when has_channel;
          state <= SOLVE;
        end if;
      end if;

      if state = SOLVE then
        user := 0;
        offer_beat;
        state <= SEND;
      elsif m_axis_llr_tvalid and m_axis_llr_tready then
        user := user + 1;
        if user < NT then
          offer_beat;
        else
          state <= TAKE_Y;
        end if;
      end if;

      if rst then
        has_channel := false;
        beat        := 0;
        state <= TAKE_Y;
      end if;
    end if;
  end process;
end architecture;
