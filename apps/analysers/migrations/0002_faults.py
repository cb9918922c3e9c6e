import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('analysers', '0001_initial'),
        ('sites', '0002_faults'),
    ]

    operations = [
        migrations.CreateModel(
            name='StoredStatus',
            fields=[
                ('analyser', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, related_name='stored_status', serialize=False, to='analysers.analyser')),
                ('reasons', models.JSONField(default=list)),
                ('concerns', models.JSONField(default=list)),
                ('waiting_faults', models.JSONField(default=list)),
            ],
        ),
        migrations.AddField(
            model_name='installation',
            name='manifold',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='installations', to='sites.manifold'),
        ),
        migrations.CreateModel(
            name='Instrument',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(max_length=40, unique=True, validators=[django.core.validators.RegexValidator('\\A[A-Za-z0-9][A-Za-z0-9_.-]*\\Z', 'Use letters, digits, and - _ or . after the first.')], verbose_name='code')),
                ('serial_number', models.CharField(blank=True, max_length=100, verbose_name='serial number')),
                ('model', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='instruments', to='analysers.analysermodel')),
            ],
            options={
                'ordering': ['code'],
            },
        ),
        migrations.AddField(
            model_name='analyser',
            name='instrument',
            field=models.ForeignKey(editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='channels', to='analysers.instrument'),
        ),
    ]
