from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('schedule', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='due',
            name='part',
            field=models.CharField(default='', max_length=60),
        ),
        migrations.AddField(
            model_name='due',
            name='remedies_fault',
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name='due',
            name='reason',
            field=models.CharField(choices=[('interval', 'Routine'), ('installation', 'At installation'), ('remedy', 'After a failed check'), ('baseline', 'After a calibration, as the new baseline'), ('repair', 'After a repair'), ('logger_change', 'After a logger change')], max_length=20),
        ),
    ]
