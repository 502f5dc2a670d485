import static com.opengamma.strata.basics.currency.Currency.GBP;
import static com.opengamma.strata.basics.date.DayCounts.ACT_365F;
import static com.opengamma.strata.basics.date.DayCounts.ONE_ONE;
import static com.opengamma.strata.basics.index.OvernightIndices.GBP_SONIA;
import static com.opengamma.strata.basics.index.PriceIndices.GB_RPI;

import com.opengamma.strata.basics.ReferenceData;
import com.opengamma.strata.basics.date.*;
import com.opengamma.strata.basics.schedule.*;
import com.opengamma.strata.collect.array.DoubleArray;
import com.opengamma.strata.collect.timeseries.LocalDateDoubleTimeSeries;
import com.opengamma.strata.market.curve.*;
import com.opengamma.strata.market.curve.interpolator.CurveInterpolators;
import com.opengamma.strata.pricer.rate.*;
import com.opengamma.strata.pricer.swap.DiscountingSwapProductPricer;
import com.opengamma.strata.product.common.PayReceive;
import com.opengamma.strata.product.swap.*;
import com.sun.management.OperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.*;
import java.time.LocalDate;
import java.time.temporal.ChronoUnit;
import java.util.*;

/** Values the swaps that benchmarks/strata.py wrote. Arguments: FOLDER DATE RUNS. Prints each run's CPU seconds. */
public class Reprice {
  static final ReferenceData CALENDARS = ReferenceData.standard();
  static final BusinessDayAdjustment LONDON =
      BusinessDayAdjustment.of(BusinessDayConventions.MODIFIED_FOLLOWING, HolidayCalendarIds.GBLO);
  static final DiscountingSwapProductPricer PRICER = DiscountingSwapProductPricer.DEFAULT;
  static final int RPI_LAG_MONTHS = 2;

  record Terms(
      boolean rpi, boolean receivesFixed, double notional, LocalDate start, LocalDate end, double rate, Frequency every) {
    static Terms parse(String[] cells) {
      return new Terms(
          cells[0].equals("UK_RPI"),
          Boolean.parseBoolean(cells[1]),
          Double.parseDouble(cells[2]),
          LocalDate.parse(cells[3]),
          LocalDate.parse(cells[4]),
          Double.parseDouble(cells[5]) / 100,
          cells[6].equals("1T") ? Frequency.TERM : Frequency.parse(cells[6]));
    }
  }

  public static void main(String[] args) throws IOException {
    Path folder = Path.of(args[0]);
    List<Terms> book = rows(folder, "swaps").stream().map(Terms::parse).toList();
    List<RatesProvider> markets = markets(folder, LocalDate.parse(args[1]));
    var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
    List<double[]> values = List.of();
    for (int run = 0; run < Integer.parseInt(args[2]); run++) {
      System.gc();
      long start = system.getProcessCpuTime();
      values = book.stream().map(terms -> values(terms, markets)).toList();
      System.out.println((system.getProcessCpuTime() - start) / 1e9);
    }
    Files.write(
        folder.resolve("values.csv"), values.stream().map(row -> Arrays.toString(row).replaceAll("[\\[\\]]", "")).toList());
  }

  static double[] values(Terms terms, List<RatesProvider> markets) {
    ResolvedSwap swap = swap(terms).resolve(CALENDARS);
    // Strata counts today's payments in the value, and liqstress takes them as settled.
    double settled = PRICER.currentCash(swap, markets.get(0)).getAmountOrZero(GBP).getAmount();
    double[] values = new double[markets.size()];
    Arrays.setAll(values, at -> PRICER.presentValue(swap, GBP, markets.get(at)).getAmount() - settled);
    return values;
  }

  static Swap swap(Terms terms) {
    RateCalculation fixed, floating;
    if (terms.rpi) {
      // One compounded amount is less work for Strata than its usual period for each year.
      double years = ChronoUnit.MONTHS.between(terms.start, terms.end.plusDays(1)) / 12.0;
      fixed = FixedRateCalculation.of(Math.pow(1 + terms.rate, years) - 1, ONE_ONE);
      floating = InflationRateCalculation.of(GB_RPI, RPI_LAG_MONTHS, PriceIndexCalculationMethod.MONTHLY);
    } else {
      FixedRateCalculation simple = FixedRateCalculation.of(terms.rate, ACT_365F);
      fixed = terms.every.isTerm()
          ? simple.toBuilder().futureValueNotional(FutureValueNotional.autoCalculate()).build()
          : simple;
      floating = OvernightRateCalculation.of(GBP_SONIA);
    }
    PeriodicSchedule accrual = PeriodicSchedule.of(
        terms.start,
        terms.end,
        terms.every,
        terms.rpi ? BusinessDayAdjustment.NONE : LONDON,
        terms.every.isTerm() ? StubConvention.NONE : StubConvention.SMART_INITIAL,
        false);
    DaysAdjustment paid = terms.rpi ? DaysAdjustment.ofCalendarDays(0, LONDON) : DaysAdjustment.NONE;
    var leg = RateCalculationSwapLeg.builder()
        .accrualSchedule(accrual)
        .paymentSchedule(PaymentSchedule.builder().paymentFrequency(terms.every).paymentDateOffset(paid).build())
        .notionalSchedule(NotionalSchedule.of(GBP, terms.notional));
    return Swap.of(
        leg.payReceive(PayReceive.ofPay(!terms.receivesFixed)).calculation(fixed).build(),
        leg.payReceive(PayReceive.ofPay(terms.receivesFixed)).calculation(floating).build());
  }

  /** One market for each column of discount factors. */
  static List<RatesProvider> markets(Path folder, LocalDate today) throws IOException {
    List<String[]> factors = rows(folder, "discount_factors");
    Curve prices = curve(Curves.prices("RPI"), rows(folder, "rpi_levels"), 1);
    List<RatesProvider> markets = new ArrayList<>();
    for (int column = 1; column < factors.get(0).length; column++) {
      Curve sonia = curve(Curves.discountFactors("SONIA", ACT_365F), factors, column);
      markets.add(ImmutableRatesProvider.builder(today)
          .discountCurve(GBP, sonia)
          .overnightIndexCurve(GBP_SONIA, sonia, fixings(rows(folder, "sonia_fixings")))
          .priceIndexCurve(GB_RPI, prices, fixings(rows(folder, "rpi_fixings")))
          .build());
    }
    return markets;
  }

  static Curve curve(CurveMetadata metadata, List<String[]> nodes, int column) {
    DoubleArray times = DoubleArray.of(nodes.size(), at -> Double.parseDouble(nodes.get(at)[0]));
    DoubleArray levels = DoubleArray.of(nodes.size(), at -> Double.parseDouble(nodes.get(at)[column]));
    return InterpolatedNodalCurve.of(metadata, times, levels, CurveInterpolators.LOG_LINEAR);
  }

  static LocalDateDoubleTimeSeries fixings(List<String[]> rows) {
    var series = LocalDateDoubleTimeSeries.builder();
    rows.forEach(cells -> series.put(LocalDate.parse(cells[0]), Double.parseDouble(cells[1])));
    return series.build();
  }

  static List<String[]> rows(Path folder, String name) throws IOException {
    return Files.readAllLines(folder.resolve(name + ".csv")).stream().map(line -> line.split(",")).toList();
  }
}
