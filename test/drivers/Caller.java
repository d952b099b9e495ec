import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.sql.*;
import java.util.Arrays;
import java.util.StringJoiner;
import java.util.stream.Stream;

/** Answers the requests of callers.py through JDBC. The argument is the connection's URL. */
class Caller {
    static Object read(Connection connection, String query) throws SQLException {
        ResultSet rows = connection.createStatement().executeQuery(query);
        rows.next();
        return rows.getObject(1);
    }

    static Stream<String> elements(String list) {
        return Arrays.stream(list.split("[\\[\\],\" ]+")).filter(element -> !element.isEmpty());
    }

    static Object value(Connection connection, String kind, String text) throws SQLException {
        return switch (kind) {
            case "int" -> Integer.valueOf(text);
            case "str" -> text;
            case "strs" -> elements(text).toArray(String[]::new);
            case "ints" -> elements(text).map(Integer::valueOf).toArray(Integer[]::new);
            case "floats" ->
                elements(text).map(e -> e.equals("null") ? null : Double.valueOf(e)).toArray(Double[]::new);
            case "read" -> read(connection, text);
            default -> throw new IllegalArgumentException(kind);
        };
    }

    static String answer(Connection connection, String[] fields) {
        try (PreparedStatement statement = connection.prepareStatement(fields[0])) {
            for (int i = 1; i < fields.length; i += 2)
                statement.setObject((i + 1) / 2, value(connection, fields[i], fields[i + 1]));
            StringJoiner column = new StringJoiner(" ");
            for (ResultSet rows = statement.executeQuery(); rows.next();)
                column.add(rows.getString(1));
            return column.toString();
        } catch (SQLException error) {
            return "ERROR " + error.getSQLState() + " " + error.getMessage().replace('\n', ' ');
        }
    }

    public static void main(String[] arguments) throws SQLException {
        try (Connection connection = DriverManager.getConnection(arguments[0])) {
            new BufferedReader(new InputStreamReader(System.in)).lines()
                .forEach(request -> System.out.println(answer(connection, request.split("\t"))));
        }
    }
}
